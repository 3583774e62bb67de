using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

/// <summary>The class that a parcelable or a union becomes.</summary>
internal abstract class DataEmitter(CodeWriter code, TypeSymbol type, CSharpNames names) : TypeEmitter(code, type, names)
{
    /// <summary>The class as its own members name it.</summary>
    protected string Self => Names.FullName(Type) + Names.TypeParametersOf(Type);

    public sealed override void Write()
    {
        WriteTypeDocs();
        string contract = $"global::Binder.IStructuredParcelable<{Self}>";
        using CodeWriter.Block body = Code.Open(
            $"public sealed partial class {Names.Of(Type)}{Names.TypeParametersOf(Type)} : {contract}, global::System.IEquatable<{Self}>");
        WriteConstants();
        WriteProperties();
        Code.Gap();
        Code.Line($"static string {contract}.Descriptor => {Literals.Quote(Type.FullName)};");
        Code.Gap();
        Code.Line($"static global::Binder.Stability {contract}.Stability => {Marshalling.StabilityOf(Type)};");
        Code.InheritDoc();
        WriteReadFrom($"public static {Self} ReadFrom({Marshalling.Reader} reader)");
        Code.InheritDoc();
        WriteWriteTo($"public void WriteTo({Marshalling.Writer} writer)");
        Code.InheritDoc();
        WriteEquals($"public bool Equals({Self}? other)");
        Code.InheritDoc();
        Code.Line($"public override bool Equals(object? obj) => Equals(obj as {Self});");
        Code.InheritDoc();
        WriteGetHashCode("public override int GetHashCode()");
        Code.InheritDoc();
        if (Type.IsSensitive)
        {
            Code.Line($"public override string ToString() => \"{Names.Of(Type)} {{ sensitive }}\";");
        }
        else
        {
            WriteToString("public override string ToString()");
        }

        WriteNestedTypes();
    }

    protected abstract void WriteProperties();

    protected abstract void WriteReadFrom(string signature);

    protected abstract void WriteWriteTo(string signature);

    protected abstract void WriteEquals(string signature);

    protected abstract void WriteGetHashCode(string signature);

    protected abstract void WriteToString(string signature);

    /// <summary>A field that has no possible default, such as a binder, is null until it is set.</summary>
    protected string PropertyType(FieldSymbol field) => Wire.TypeName(field.Type, unsetIsNull: true);

    protected string? InitialValue(FieldSymbol field) =>
        field.Default is { } value ? Literals.Of(value, field.Type, Names) : Wire.Default(field.Type, Type);

    protected string WriteField(FieldSymbol field)
    {
        string property = Names.Of(field);
        string value = PropertyType(field) == Wire.TypeName(field.Type) ? property
            : $"{property} ?? throw {Marshalling.Runtime}.Unset(\"{Names.Of(Type)}.{property}\")";
        return Wire.Write(field.Type, "writer", value);
    }

    protected string ReadField(FieldSymbol field) =>
        field.Type.Kind == TypeKind.ParcelableHolder
            ? $"{Marshalling.Runtime}.ReadHolder(reader, {Marshalling.StabilityOf(Type)})"
            : Wire.Read(field.Type, "reader");
}
