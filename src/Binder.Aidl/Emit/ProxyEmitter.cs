using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

/// <summary>Writes the classes that call a service.</summary>
internal sealed class ProxyEmitter(CodeWriter code, TypeSymbol type, CSharpNames names, MethodShape[] methods)
{
    private const string BaseClass = "global::Binder.AidlProxy";

    private readonly Marshalling _wire = new(names);
    private readonly string _interface = names.FullName(type);

    public void WriteProxy()
    {
        code.Gap();
        using CodeWriter.Block body = code.Open(
            $"internal sealed class {names.CompanionsOf(type).Proxy}(global::Binder.IBinder binder) : {BaseClass}(binder), {_interface}");
        foreach (MethodShape method in methods)
        {
            code.Gap();
            WriteCall(method, Flavour.Sync, $"public {method.SyncSignature()}");
            WriteAsyncCall(method);
        }
    }

    public void WriteSpanClient()
    {
        string name = names.CompanionsOf(type).SpanClient;
        string self = names.Beside(type, name);
        string contract = $"global::Binder.IBinderInterface<{self}>";
        code.Summary($"Calls any <see cref=\"{_interface}\"/> with spans, and lends the results.");
        using CodeWriter.Block body = code.Open($"public sealed partial class {name} : {BaseClass}, {contract}");
        code.Line($"private {name}(global::Binder.IBinder binder) : base(binder) {{ }}");
        code.Gap();
        code.Line($"static string {contract}.Descriptor => {_interface}.Descriptor;");
        code.Gap();
        code.Line($"static {self} {contract}.CreateProxy(global::Binder.IBinder binder) => new(binder);");
        foreach (MethodShape method in methods)
        {
            method.WriteDocs(code);
            if (method.Result?.IsBorrowed(Flavour.Span) == true)
            {
                WriteLendingCalls(method, method.Result);
            }
            else
            {
                WriteCall(method, Flavour.Span, $"public {method.SyncResultType} {method.Name}({method.Declare(Flavour.Span)})");
            }
        }
    }

    private static string Transact(MethodShape method) =>
        $"AsBinder().Transact({method.Symbol.Code}, {method.Data}{(method.Symbol.IsOneway ? ", new() { OneWay = true }" : "")})";

    private void WriteCall(MethodShape method, Flavour flavour, string signature)
    {
        using CodeWriter.Block body = code.Open(signature);
        WriteRequest(method, flavour);
        if (method.Symbol.IsOneway)
        {
            code.Line($"{Transact(method)}.Dispose();");
            return;
        }

        code.Line($"using var {method.Reply} = {Transact(method)};");
        code.Line($"{method.Reply}.EnsureSuccess();");
        ReleasingOnFault(method, () =>
        {
            WriteReads(method, flavour);
            code.Line(method.Result is null ? null : $"return {method.Result.Name};");
        });
    }

    private void WriteAsyncCall(MethodShape method)
    {
        code.Gap();
        using CodeWriter.Block body = code.Open($"public {method.AsyncSignature()}");
        WriteRequest(method, Flavour.Async);
        string options = $"new global::Binder.CallOptions {{ {(method.Symbol.IsOneway ? "OneWay = true, " : "")}CancellationToken = {method.Token} }}";
        string call = $"return AsBinder().TransactAsync{(method.Outputs.Length == 0 ? "" : $"<{method.OutputType}>")}({method.Symbol.Code}, {method.Data}, ";
        if (method.Outputs.Length == 0)
        {
            code.Line($"{call}{(method.Symbol.IsOneway ? "null" : "static reply => reply.EnsureSuccess()")}, {options});");
            return;
        }

        using CodeWriter.Block lambda = code.Open($"{call}static {method.Reply} =>", $"}}, {options});");
        code.Line($"{method.Reply}.EnsureSuccess();");
        ReleasingOnFault(method, () => code.Line($"return {method.Tuple(slot => _wire.Read(slot.Type, method.Reply))};"));
    }

    private void WriteLendingCalls(MethodShape method, Slot result)
    {
        string element = _wire.ElementName(result.Type);
        using (code.Open($"public global::Binder.ReplyLease<{element}> {method.Name}({method.Declare(Flavour.Span)})"))
        {
            WriteRequest(method, Flavour.Span);
            code.Line($"var {method.Reply} = {Transact(method)};");
            code.Guarded(
                () =>
                {
                    code.Line($"{method.Reply}.EnsureSuccess();");
                    WriteReads(method, Flavour.Span);
                    code.Line($"return {Marshalling.Runtime}.Lease({method.Reply}, {result.Name});");
                },
                $"{Marshalling.Runtime}.DisposeObjects({method.Reply});",
                $"{method.Reply}.Dispose();");
        }

        method.WriteDocs(code);
        using (code.Open($"public void {method.Name}({method.Declare(Flavour.Span, $"global::System.Buffers.IBufferWriter<{element}> {result.Name}")})"))
        {
            code.Line($"global::System.ArgumentNullException.ThrowIfNull({result.Name});");
            code.Line($"using var {method.Reply} = {method.Callee}({string.Join(", ", method.Parameters.Select(slot => slot.Modifier + slot.Name))});");
            code.Line($"global::System.Buffers.BuffersExtensions.Write({result.Name}, {method.Reply}.Span);");
        }
    }

    private void WriteRequest(MethodShape method, Flavour flavour)
    {
        // The writer would refuse null too, but under the name of its own parameter.
        foreach (Slot slot in method.Inputs.Where(slot => slot is { Type: { IsValue: false, IsNullable: false }, Symbol.SendsLength: false }))
        {
            code.Line(slot.IsBorrowed(flavour) ? null : $"global::System.ArgumentNullException.ThrowIfNull({slot.Name});");
        }

        code.Line($"using var {method.Data} = AsBinder().CreateRequest({_interface}.Descriptor, \"{method.Symbol.Name}\");");
        code.Line(type.IsSensitive ? $"{method.Data}.MarkSensitive();" : null);
        foreach (Slot slot in method.Inputs)
        {
            string length = flavour == Flavour.Async ? slot.LengthName : slot.LengthOfArray;
            code.Line(slot.Symbol!.SendsLength
                ? $"{method.Data}.WriteInt32({length}{(slot.Type.IsNullable ? " ?? -1" : "")});"
                : $"{_wire.Write(slot.Type, method.Data, slot.Name)};");
        }
    }

    private void WriteReads(MethodShape method, Flavour flavour)
    {
        foreach (Slot slot in method.Outputs)
        {
            string value = slot.IsBorrowed(flavour) ? _wire.Borrow(slot.Type, method.Reply) : _wire.Read(slot.Type, method.Reply);
            code.Line($"{(slot == method.Result ? "var " : "")}{slot.Name} = {value};");
        }
    }

    private void ReleasingOnFault(MethodShape method, Action writeReads)
    {
        if (method.Outputs.Any(slot => Marshalling.MayHoldObjects(slot.Type)))
        {
            code.Guarded(writeReads, $"{Marshalling.Runtime}.DisposeObjects({method.Reply});");
        }
        else
        {
            writeReads();
        }
    }
}
