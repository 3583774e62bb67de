using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

internal sealed class ParcelableEmitter(CodeWriter code, TypeSymbol type, CSharpNames names) : DataEmitter(code, type, names)
{
    protected override void WriteProperties()
    {
        foreach (FieldSymbol field in Type.Fields)
        {
            // A default that allocates is made on first use, so that reading does not build it only to replace it.
            string setter = field.Type.Kind == TypeKind.ParcelableHolder ? "private set;" : "set;";
            string accessors = InitialValue(field) switch
            {
                null => "{ get; set; }",
                var value when field.Type.IsValue || field.Type.IsNullable || value[0] == '"' => $"{{ get; set; }} = {value};",
                var value => $"{{ get => field ??= {value}; {setter} }}",
            };
            new DocComment(field.Comment).WriteTo(Code);
            Code.Line($"public {PropertyType(field)} {Names.Of(field)} {accessors}");
        }
    }

    protected override void WriteReadFrom(string signature)
    {
        using CodeWriter.Block body = Code.Open(signature);
        Code.Line($"var value = new {Self}();");
        Code.Line("var block = reader.BeginSized();");
        Type.Fields.ForEach(field => Code.Line($"if (reader.Remaining > 0) value.{Names.Of(field)} = {ReadField(field)};"));
        Code.Line("reader.EndSized(block);");
        Code.Line("return value;");
    }

    protected override void WriteWriteTo(string signature)
    {
        using CodeWriter.Block body = Code.Open(signature);
        Code.Line(Type.IsSensitive ? "writer.MarkSensitive();" : null);
        Code.Line("var block = writer.BeginSized();");
        Type.Fields.ForEach(field => Code.Line($"{WriteField(field)};"));
        Code.Line("writer.EndSized(block);");
    }

    protected override void WriteEquals(string signature)
    {
        using CodeWriter.Block body = Code.Open(signature);
        Code.Line("if (other is null) return false;");
        foreach (FieldSymbol field in Type.Fields)
        {
            string name = Names.Of(field);
            Code.Line(field.Type.Kind switch
            {
                TypeKind.Float or TypeKind.Double => $"if (!{name}.Equals(other.{name})) return false;",
                _ when IsSimple(field) => $"if ({name} != other.{name}) return false;",
                _ => $"if (!{Marshalling.Runtime}.Equal({name}, other.{name})) return false;",
            });
        }

        Code.Line("return true;");
    }

    protected override void WriteGetHashCode(string signature)
    {
        using CodeWriter.Block body = Code.Open(signature);
        Code.Line("var hash = new global::System.HashCode();");
        foreach (FieldSymbol field in Type.Fields)
        {
            Code.Line(IsSimple(field) ? $"hash.Add({Names.Of(field)});" : $"hash.Add({Marshalling.Runtime}.Hash({Names.Of(field)}));");
        }

        Code.Line("return hash.ToHashCode();");
    }

    protected override void WriteToString(string signature) => Code.Wrapped(
        $"{signature} => {Marshalling.Runtime}.Format(",
        Type.Fields.Select(field => $"(\"{Names.Of(field)}\", {Names.Of(field)})").Prepend($"\"{Names.Of(Type)}\""),
        ",",
        ");");

    private static bool IsSimple(FieldSymbol field) => field.Type.IsValue || field.Type.Kind is TypeKind.String or TypeKind.CharSequence;
}
