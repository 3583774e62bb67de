using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

/// <summary>A union keeps a primitive or an enum in <c>_bits</c> and anything else in <c>_object</c>, so nothing is boxed.</summary>
internal sealed class UnionEmitter(CodeWriter code, TypeSymbol type, CSharpNames names) : DataEmitter(code, type, names)
{
    private const string BitConverter = "global::System.BitConverter";

    private TypeSymbol Tags => Type.NestedTypes[0];

    protected override void WriteProperties()
    {
        Code.Gap();
        Code.Line("private long _bits;");
        Code.Line("private object? _object;");
        FieldSymbol first = Type.Fields[0];
        Code.Summary($"Makes a union that holds the default of its first member, <c>{Names.Of(first)}</c>.");
        Code.Line($"public {Names.Of(Type)}(){(InitialValue(first) is { } value ? $" => {Names.Of(first)} = {value};" : " { }")}");
        Code.Gap();
        Code.Line($"private {Names.Of(Type)}({Names.Of(Tags)} tag) => ActiveTag = tag;");
        Code.Summary("The member that the union holds: the last one set. Getting any other throws.");
        Code.Line($"public {Names.Of(Tags)} ActiveTag {{ get; private set; }}");
        foreach ((FieldSymbol field, string tag) in Members())
        {
            new DocComment(field.Comment).WriteTo(Code);
            using CodeWriter.Block property = Code.Open($"public {PropertyType(field)} {Names.Of(field)}");
            Code.Line($"get => ActiveTag == {tag} ? {Load(field)} : throw {Marshalling.Runtime}.WrongMember(ActiveTag, {tag});");
            Code.Line($"set => (ActiveTag, _bits, _object) = ({tag}, {Store(field.Type)});");
        }
    }

    protected override void WriteReadFrom(string signature)
    {
        using CodeWriter.Block cases = Code.Open($"{signature} => reader.ReadInt32() switch", "};");
        int index = 0;
        foreach ((FieldSymbol field, string tag) in Members())
        {
            Code.Line($"{index++} => new({tag}) {{ {Names.Of(field)} = {ReadField(field)} }},");
        }

        Code.Line($"var tag => throw {Marshalling.Runtime}.UnknownMember(reader, {Literals.Quote(Type.FullName)}, tag),");
    }

    protected override void WriteWriteTo(string signature)
    {
        using CodeWriter.Block body = Code.Open(signature);
        Code.Line(Type.IsSensitive ? "writer.MarkSensitive();" : null);
        Code.Line("writer.WriteInt32((int)ActiveTag);");
        using CodeWriter.Block cases = Code.Open("switch (ActiveTag)");
        foreach ((FieldSymbol field, string tag) in Members())
        {
            Code.Line($"case {tag}: {WriteField(field)}; break;");
        }
    }

    protected override void WriteEquals(string signature) => Code.Line(
        $"{signature} => other is not null && ActiveTag == other.ActiveTag && _bits == other._bits && {Marshalling.Runtime}.Equal(_object, other._object);");

    protected override void WriteGetHashCode(string signature) =>
        Code.Line($"{signature} => global::System.HashCode.Combine(ActiveTag, _bits, {Marshalling.Runtime}.Hash(_object));");

    protected override void WriteToString(string signature)
    {
        using CodeWriter.Block cases = Code.Open($"{signature} => {Marshalling.Runtime}.Format(\"{Names.Of(Type)}\", ActiveTag switch", "});");
        foreach ((FieldSymbol field, string tag) in Members())
        {
            Code.Line($"{(field == Type.Fields.Last() ? "_" : tag)} => (\"{Names.Of(field)}\", (object?){Names.Of(field)}),");
        }
    }

    private IEnumerable<(FieldSymbol Field, string Tag)> Members() =>
        Type.Fields.Select((field, index) => (field, $"{Names.Of(Tags)}.{Names.Of(Tags.Constants[index])}"));

    private string Load(FieldSymbol field) => field.Type.Kind switch
    {
        TypeKind.Boolean => "_bits != 0",
        TypeKind.Float => $"{BitConverter}.Int32BitsToSingle((int)_bits)",
        TypeKind.Double => $"{BitConverter}.Int64BitsToDouble(_bits)",
        _ => $"({PropertyType(field)}){(field.Type.IsValue ? "_bits" : "_object!")}",
    };

    private static string Store(AidlType type) => type.Kind switch
    {
        TypeKind.Boolean => "value ? 1 : 0, null",
        TypeKind.Float => $"{BitConverter}.SingleToInt32Bits(value), null",
        TypeKind.Double => $"{BitConverter}.DoubleToInt64Bits(value), null",
        _ => type.IsValue ? "(long)value, null" : "0, value",
    };
}
