using Binder.Aidl.Syntax;

namespace Binder.Aidl.Semantics;

/// <summary>Checks one declaration, and fills in its constants, fields and methods.</summary>
internal sealed class DeclarationChecker(TypeSymbol type, TypeTable types, ConstantEvaluator constants)
{
    private const uint InterfaceVersionCode = 0x00FFFFFF;
    private const uint InterfaceHashCode = 0x00FFFFFE;

    private readonly TypeBinder _binder = new(type, types, constants);
    private readonly DiagnosticList _diagnostics = type.File.Diagnostics;
    private readonly IReadOnlyList<MemberSyntax> _members = type.Syntax.Members ?? [];

    public void Check()
    {
        type.Constants.ForEach(constants.Complete);
        if (type.IsUnionTag)
        {
            return;
        }

        Annotations.Check(type.Syntax.Preamble.Annotations, Annotations.SiteOf(type.Kind), _diagnostics);
        CheckShape();
        RequireDistinct(type.Syntax.TypeParameters);
        RequireDistinct(_members.OfType<ConstantSyntax>().Select(member => member.Name));
        RequireDistinct(_members.Where(member => member is FieldSyntax or MethodSyntax).Select(member => member.Name));
        type.Fields.AddRange(_members.OfType<FieldSyntax>().Select(CheckField));
        if (type.Kind == DeclarationKind.Interface)
        {
            type.Descriptor = Annotations.DescriptorOf(type, constants);
            CheckMethods([.. _members.OfType<MethodSyntax>()]);
            AddVersionMethods();
        }
    }

    private void CheckShape()
    {
        if (type.Name.Contains('.') && (!type.IsExternal || type.Parent is not null))
        {
            _diagnostics.Add(Problem.BadType, type.Position, $"'{type.Name}' cannot have a dot in its name. Use a package line, or nest it.");
        }

        if (type.Parent is { } parent && (type.IsExternal || parent.Syntax.TypeParameters.Count > 0))
        {
            _diagnostics.Add(
                Problem.BadType, type.Position,
                $"A nested type needs a body and an owner that is not generic. Move '{type.Name}' to a file of its own.");
        }

        if (type.Kind == DeclarationKind.Enum ? _members.Count == 0 : type.Kind == DeclarationKind.Union && !_members.OfType<FieldSyntax>().Any())
        {
            _diagnostics.Add(Problem.EmptyType, type.Position, $"'{type.Name}' has no value that it could hold. Add a member.");
        }

        foreach (MemberSyntax enumerator in type.Kind == DeclarationKind.Enum ? _members : [])
        {
            Annotations.Check(enumerator.Preamble.Annotations, Site.TypeUse, _diagnostics);
        }
    }

    private void RequireDistinct(IEnumerable<Name> names)
    {
        HashSet<string> seen = [];
        foreach (Name name in names.Where(name => !seen.Add(name.Text)))
        {
            _diagnostics.Add(Problem.DuplicateName, name.Position, $"'{name}' is declared twice, and AIDL has no overloading. Rename one.");
        }
    }

    private FieldSymbol CheckField(FieldSyntax syntax)
    {
        AidlType fieldType = Bind(syntax.Type, Site.TypeUse);
        if (type.IsFixedSize && !HasFixedSize(fieldType))
        {
            _diagnostics.Add(
                Problem.NotFixedSize,
                syntax.Name.Position,
                $"'{type.Name}' is @FixedSize, but '{syntax.Name}' is not. Use primitives, enums, fixed arrays and @FixedSize types, none @nullable.");
        }

        return new FieldSymbol(syntax, fieldType, syntax.Default is { } value ? constants.Evaluate(value, type, fieldType) : null);
    }

    private static bool HasFixedSize(AidlType type) => !type.IsNullable &&
        (type.IsValue || type.Kind == TypeKind.Error || type.Symbol?.IsFixedSize == true || (type.FixedLength is not null && HasFixedSize(type.Element!)));

    private AidlType Bind(TypeSyntax syntax, Site site)
    {
        AidlType bound = _binder.Bind(syntax, site);
        if (type.IsVintfStable && bound.Innermost.Symbol is { IsVintfStable: false, IsExternal: false } used)
        {
            _diagnostics.Add(
                Problem.NotVintfStable, syntax.Name.Position,
                $"'{type.Name}' is @VintfStability, but '{used.FullName}' is not. Annotate it too.");
        }

        return bound.Kind == TypeKind.ParcelableHolder && type.Kind != DeclarationKind.Parcelable ? _binder.RefuseHolder(syntax) : bound;
    }

    private void CheckMethods(MethodSyntax[] methods)
    {
        PermissionRule? shared = Annotations.PermissionsOf(type.Syntax.Preamble.Annotations, type, constants);
        Dictionary<long, Name> ids = [];
        foreach (MethodSyntax syntax in methods)
        {
            PermissionRule? own = Annotations.PermissionsOf(syntax.ReturnType.Annotations, type, constants);
            RequireDistinct(syntax.Parameters.Select(parameter => parameter.Name));
            var method = new MethodSymbol(syntax.Name, syntax.Preamble.Comment)
            {
                Code = (uint)IdOf(syntax, methods[0], ids) + 1,
                IsOneway = syntax.IsOneway || type.Syntax.IsOneway,
                ReturnType = Bind(syntax.ReturnType, Site.Method | Site.TypeUse),
                Parameters = [.. syntax.Parameters.Select(CheckParameter)],
                Permissions = [.. new[] { shared, own }.OfType<PermissionRule>()],
            };
            if (method.IsOneway && (method.ReturnType.Kind is not (TypeKind.Void or TypeKind.Error) || method.Parameters.Any(p => p.IsOut)))
            {
                _diagnostics.Add(
                    Problem.BadOneway, method.Position,
                    $"'{method.Name}' is oneway, so it has no reply. Make it void with only 'in' parameters, or remove 'oneway'.");
            }

            type.Methods.Add(method);
        }
    }

    private long IdOf(MethodSyntax method, MethodSyntax first, Dictionary<long, Name> taken)
    {
        if (method.Id.HasValue != first.Id.HasValue)
        {
            _diagnostics.Add(
                Problem.BadTransactionId, method.Name.Position,
                "Only some methods have a transaction id. Give one to all of them or to none.");
        }
        else if (method.Id is not { } token)
        {
            return type.Methods.Count;
        }
        else if (Constant.ParseNumber(token.Text) is not { IsInteger: true, Number: >= 0 and <= Limits.MaxMethodId and var id })
        {
            _diagnostics.Add(
                Problem.BadTransactionId, token.Position,
                $"'{token.Text}' is not a transaction id. Give an integer from 0 to {Limits.MaxMethodId}.");
        }
        else if (taken.TryGetValue(id, out Name other))
        {
            _diagnostics.Add(Problem.BadTransactionId, token.Position, $"'{other}' already has the id {id}. Choose another.");
        }
        else
        {
            taken.Add(id, method.Name);
            return id;
        }

        return 0;
    }

    private ParameterSymbol CheckParameter(ParameterSyntax syntax)
    {
        AidlType bound = Bind(syntax.Type, Site.TypeUse);
        bool canBeOut = bound.Kind is TypeKind.Array or TypeKind.List or TypeKind.Map or TypeKind.Parcelable or TypeKind.PersistableBundle;
        string? fault = syntax.Direction switch
        {
            _ when bound.Kind == TypeKind.Error => null,
            Direction.Unstated when canBeOut && bound.Symbol?.IsImmutableInJava != true =>
                $"{bound} can travel either way. Write 'in', 'out' or 'inout' before it.",
            Direction.InOut when bound.Kind == TypeKind.ParcelFileDescriptor => null,
            Direction.Out or Direction.InOut when !canBeOut => $"{bound} can only be an 'in' parameter. Return it, or wrap it in a parcelable.",
            _ => null,
        };
        if (fault is not null)
        {
            _diagnostics.Add(Problem.BadDirection, syntax.Type.Name.Position, fault);
        }

        return new ParameterSymbol(syntax.Name, syntax.Direction, bound);
    }

    private void AddVersionMethods()
    {
        if (type.File.Options.Version is { } version)
        {
            AddFixedMethod("getInterfaceVersion", "version", InterfaceVersionCode, Constant.Integer(version));
        }

        if (type.File.Options.Hash is { } hash)
        {
            AddFixedMethod("getInterfaceHash", "hash", InterfaceHashCode, Constant.Of(hash));
        }
    }

    private void AddFixedMethod(string name, string what, uint code, Constant result) =>
        type.Methods.Add(new MethodSymbol(new Name(name, type.Position), $"* Asks which {what} of this interface the service was built with.")
        {
            Code = code,
            ReturnType = new AidlType(result.Kind),
            FixedResult = result,
        });
}
