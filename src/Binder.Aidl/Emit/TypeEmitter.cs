using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

/// <summary>What the emitters of all four kinds of declaration share.</summary>
internal abstract class TypeEmitter(CodeWriter code, TypeSymbol type, CSharpNames names)
{
    protected CodeWriter Code => code;

    protected TypeSymbol Type => type;

    protected CSharpNames Names => names;

    protected Marshalling Wire { get; } = new(names);

    public abstract void Write();

    // A plain comment before a top-level type is as likely to be the file's licence.
    protected void WriteTypeDocs() =>
        new DocComment(type.Parent is not null || type.File.Syntax.Package.Length > 0 || type.Comment is ['*', ..] ? type.Comment : null).WriteTo(code);

    protected void WriteConstants()
    {
        foreach (ConstantSymbol constant in type.Constants)
        {
            new DocComment(constant.Comment).WriteTo(code);
            code.Line($"public const {Wire.TypeName(constant.Type)} {names.Of(constant)} = {Literals.Of(constant.Value, constant.Type, names)};");
        }
    }

    protected void WriteNestedTypes() => CSharpFile.WriteTypes(code, type.NestedTypes, names);
}

internal sealed class EnumEmitter(CodeWriter code, TypeSymbol type, CSharpNames names) : TypeEmitter(code, type, names)
{
    public override void Write()
    {
        WriteTypeDocs();
        using CodeWriter.Block body = Code.Open($"public enum {Names.Of(Type)} : {Wire.TypeName(new AidlType(Type.Backing))}");
        foreach (ConstantSymbol enumerator in Type.Constants)
        {
            new DocComment(enumerator.Comment).WriteTo(Code);
            Code.Line($"{Names.Of(enumerator)} = {Literals.Of(enumerator.Value, enumerator.Type, Names)},");
        }
    }
}
