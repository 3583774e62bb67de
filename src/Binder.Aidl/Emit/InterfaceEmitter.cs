using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

/// <summary>Writes an interface, then its stubs and proxies.</summary>
internal sealed class InterfaceEmitter(CodeWriter code, TypeSymbol type, CSharpNames names) : TypeEmitter(code, type, names)
{
    public override void Write()
    {
        MethodShape[] methods = [.. Type.Methods.Select(method => new MethodShape(method, Names.Of(method), Wire))];
        WriteInterface(methods);
        var stubs = new StubEmitter(Code, Type, Names, methods);
        var proxies = new ProxyEmitter(Code, Type, Names, methods);
        stubs.Write(Flavour.Sync);
        stubs.Write(Flavour.Async);
        proxies.WriteProxy();
        if (Type.File.Options.ZeroCopy)
        {
            stubs.Write(Flavour.Span);
            proxies.WriteSpanClient();
        }
    }

    private void WriteInterface(MethodShape[] methods)
    {
        string self = Names.FullName(Type);
        string contract = $"global::Binder.IBinderInterface<{self}>";
        WriteTypeDocs();
        using CodeWriter.Block body = Code.Open($"public partial interface {Names.Of(Type)} : {contract}");
        Code.Summary("The name of this interface on the wire.");
        Code.Line($"public new const string Descriptor = {Literals.Quote(Type.Descriptor)};");
        if (Type.File.Options.Version is { } version)
        {
            Code.Summary("The version of this interface that was compiled.");
            Code.Line($"public const int InterfaceVersion = {version};");
        }

        if (Type.File.Options.Hash is { } hash)
        {
            Code.Summary("The hash of the version that was compiled.");
            Code.Line($"public const string InterfaceHash = {Literals.Quote(hash)};");
        }

        WriteConstants();
        Code.Gap();
        Code.Line($"static string {contract}.Descriptor => Descriptor;");
        Code.Gap();
        Code.Line($"static {self} {contract}.CreateProxy(global::Binder.IBinder binder) => new {Names.Beside(Type, Names.CompanionsOf(Type).Proxy)}(binder);");
        foreach (MethodShape method in methods)
        {
            method.WriteDocs(Code);
            Code.Line($"{method.SyncSignature()};");
            method.WriteDocs(Code, Flavour.Async);
            Code.Line($"{method.AsyncSignature(tokenDefault: " = default")};");
        }

        WriteNestedTypes();
    }
}
