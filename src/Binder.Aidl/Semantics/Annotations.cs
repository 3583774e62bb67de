using Binder.Aidl.Syntax;

namespace Binder.Aidl.Semantics;

/// <summary>Where an annotation stands.</summary>
[Flags]
internal enum Site
{
    Interface = 1,
    Parcelable = 2,
    Union = 4,
    Enum = 8,
    Method = 16,
    TypeUse = 32,
    Anywhere = 63,
}

/// <summary>Which annotations exist, where each may stand, and what they say.</summary>
internal static class Annotations
{
    private static readonly string[] s_otherBackends = ["Java", "Rust", "Ndk", "Cpp"];

    public static AnnotationSyntax? Find(this IReadOnlyList<AnnotationSyntax> annotations, string name) =>
        annotations.FirstOrDefault(annotation => annotation.Name.Text == name);

    public static Site SiteOf(DeclarationKind kind) => kind switch
    {
        DeclarationKind.Interface => Site.Interface,
        DeclarationKind.Parcelable => Site.Parcelable,
        DeclarationKind.Union => Site.Union,
        _ => Site.Enum,
    };

    public static void Check(IReadOnlyList<AnnotationSyntax> annotations, Site site, DiagnosticList diagnostics)
    {
        HashSet<string>? seen = annotations.Count > 1 ? [] : null;
        foreach ((Name name, _) in annotations)
        {
            if (SitesOf(name.Text) is not { } allowed)
            {
                diagnostics.Add(
                    Problem.UnknownAnnotation, name.Position,
                    $"'@{name}' is not an AIDL annotation and has no effect. Check its spelling and case.");
            }
            else if ((allowed & site) == 0)
            {
                string places = allowed.ToString().Replace(nameof(Site.TypeUse), "the type of a field, parameter or result").ToLowerInvariant();
                diagnostics.Add(Problem.BadAnnotation, name.Position, $"'@{name}' cannot stand here. Remove it, or move it to: {places}.");
            }
            else if (allowed != Site.Anywhere && seen?.Add(name.Text) == false)
            {
                diagnostics.Add(Problem.BadAnnotation, name.Position, $"'@{name}' is repeated. Keep one.");
            }
        }
    }

    public static TypeKind BackingOf(TypeSymbol type)
    {
        if (type.Syntax.Preamble.Annotations.Find("Backing") is not { } backing)
        {
            return TypeKind.Byte;
        }

        if (backing.Arguments is [({ Text: "type" }, LiteralExpression { Token: { Kind: TokenKind.String, Text: "byte" or "int" or "long" } token })])
        {
            return AidlType.BuiltIn(token.Text)!.Value;
        }

        type.File.Diagnostics.Add(
            Problem.BadAnnotation, backing.Name.Position,
            "Write @Backing(type=\"byte\"), with \"byte\", \"int\" or \"long\".");
        return TypeKind.Long;
    }

    public static string DescriptorOf(TypeSymbol type, ConstantEvaluator constants)
    {
        if (type.Syntax.Preamble.Annotations.Find("Descriptor") is not { } descriptor)
        {
            return type.FullName;
        }

        if (descriptor.Arguments is [({ Text: "value" }, var value)])
        {
            return constants.Evaluate(value, type, new AidlType(TypeKind.String)).Text;
        }

        type.File.Diagnostics.Add(Problem.BadAnnotation, descriptor.Name.Position, "Write @Descriptor(value=\"the.interface.Name\").");
        return type.FullName;
    }

    public static PermissionRule? PermissionsOf(IReadOnlyList<AnnotationSyntax> annotations, TypeSymbol scope, ConstantEvaluator constants)
    {
        if (annotations.Find("EnforcePermission") is not { } annotation)
        {
            return null;
        }

        DiagnosticList diagnostics = scope.File.Diagnostics;
        if (annotation.Arguments is not [({ Text: "value" or "allOf" or "anyOf" } key, var value and not ArrayExpression { Elements: [] })])
        {
            diagnostics.Add(
                Problem.BadAnnotation, annotation.Name.Position,
                "Write @EnforcePermission(\"NAME\"), or give allOf or anyOf a list of names.");
            return null;
        }

        diagnostics.Add(
            Problem.PermissionLeftToService,
            annotation.Name.Position,
            "@EnforcePermission does not ask Android's permission service. " +
            "The stub asks its abstract CallerHasPermission method, which a service must implement.");
        IReadOnlyList<Expression> names = value is ArrayExpression array ? array.Elements : [value];
        return new PermissionRule([.. names.Select(name => constants.Evaluate(name, scope, new AidlType(TypeKind.String)).Text)], key.Text != "anyOf");
    }

    private static Site? SitesOf(string name) => name switch
    {
        "nullable" or "utf8InCpp" => Site.TypeUse,
        "VintfStability" => Site.Interface | Site.Parcelable | Site.Union | Site.Enum,
        "Backing" => Site.Enum,
        "FixedSize" => Site.Parcelable | Site.Union,
        "Descriptor" => Site.Interface,
        "SensitiveData" => Site.Interface | Site.Parcelable | Site.Union,
        "EnforcePermission" or "PermissionManuallyEnforced" or "RequiresNoPermission" => Site.Interface | Site.Method,
        "UnsupportedAppUsage" or "SuppressWarnings" or "PropagateAllowBlocking" or "Hide" or "VersionSupport" => Site.Anywhere,
        _ => s_otherBackends.Any(prefix => name.StartsWith(prefix, StringComparison.Ordinal)) ? Site.Anywhere : null,
    };
}
