using System.Text.Json.Nodes;
using Binder.Aidl.Semantics;
using Binder.Aidl.Syntax;
using Binder.Cli.Terminal;

namespace Binder.Cli.Values;

internal sealed partial class ValueWriter
{
    private int _depth;

    /// <summary>For the holders among the fields of the parcelable that is being written.</summary>
    private bool _isVintfStable;

    /// <summary>What a field that nobody has set holds.</summary>
    private static JsonNode? Default(AidlType type, Constant? given) => type.Kind switch
    {
        TypeKind.Boolean => given is { Number: not 0 },
        TypeKind.Float or TypeKind.Double => ValueReader.Real(given?.AsReal ?? 0),
        _ when type.IsValue => given?.Number ?? 0,
        TypeKind.Array when given is not null => Json.ArrayOf(given.Elements.Select(element => Default(type.Element!, element))),
        _ when given is not null => given.Text,
        _ when type.IsNullable => null,
        TypeKind.String or TypeKind.CharSequence => "",
        TypeKind.Array or TypeKind.List => Json.ArrayOf(Enumerable.Range(0, type.FixedLength ?? 0).Select(_ => Default(type.Element!, null))),
        TypeKind.Map or TypeKind.Parcelable or TypeKind.PersistableBundle => new JsonObject(),
        _ => null,
    };

    private void WriteBody(ParcelWriter writer, TypeSymbol type, Value value)
    {
        if (type.IsExternal)
        {
            throw new UsageException($"Cannot write {value.Path}: {type.FullName} has no fields in AIDL, so its layout is unknown.");
        }

        if (++_depth > Parcel.MaxDepth)
        {
            throw new UsageException($"Parcelables nest more than {Parcel.MaxDepth} deep.");
        }

        Dictionary<string, Value> members = value.Members([.. type.Fields.Select(field => field.Name)]);
        if (type.Kind == DeclarationKind.Union)
        {
            int tag = members.Count > 1 ? throw value.Expected("one member of the union") : Math.Max(0, type.Fields.FindIndex(field => members.ContainsKey(field.Name)));
            writer.WriteInt32(tag);
            WriteField(writer, type.Fields[tag]);
        }
        else
        {
            SizedBlock block = writer.BeginSized();
            foreach (FieldSymbol field in type.Fields)
            {
                WriteField(writer, field);
            }

            writer.EndSized(block);
        }

        _depth--;

        void WriteField(ParcelWriter fields, FieldSymbol field)
        {
            _isVintfStable = type.IsVintfStable;
            Write(fields, field.Type, members.TryGetValue(field.Name, out Value member)
                ? member
                : new Value(Json.Parse(Json.Format(Default(field.Type, field.Default))), $"{value.Path}.{field.Name}"));
        }
    }

    private void WriteHolder(ParcelWriter writer, Value value)
    {
        writer.WriteInt32(1);
        writer.WriteBoolean(_isVintfStable);
        int start = JavaValue.BeginLength(writer);
        if (value.IsNull)
        {
            return;
        }

        Dictionary<string, Value> members = value.Members(["type", "value"]);
        if (members.Count != 2 || catalog.Find(members["type"].Text()) is not { Kind: DeclarationKind.Parcelable or DeclarationKind.Union } type)
        {
            throw value.Expected("null, or a \"type\" that --aidl declares and its \"value\"");
        }

        writer.WriteString(type.FullName);
        WriteBody(writer, type, members["value"]);
        JavaValue.EndLength(writer, start);
    }
}
