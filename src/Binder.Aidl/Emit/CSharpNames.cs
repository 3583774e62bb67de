using Binder.Aidl.Semantics;
using Binder.Aidl.Syntax;

namespace Binder.Aidl.Emit;

/// <summary>The classes that are generated beside an interface.</summary>
internal sealed record Companions(string Stub, string AsyncStub, string Proxy, string SpanStub, string SpanClient)
{
    public bool Contains(string name) => name == Stub || name == AsyncStub || name == Proxy || name == SpanStub || name == SpanClient;
}

/// <summary>Gives every symbol a C# name that collides with nothing. A type's members are named when one is first asked for.</summary>
internal sealed class CSharpNames
{
    private static readonly string[] s_objectMembers =
        ["Equals", "Finalize", "GetHashCode", "GetType", "MemberwiseClone", "ReferenceEquals", "ToString"];

    private static readonly string[] s_parcelableMembers = [.. s_objectMembers, "ReadFrom", "WriteTo"];
    private static readonly string[] s_unionMembers = [.. s_parcelableMembers, "ActiveTag"];

    private static readonly string[] s_interfaceMembers =
    [
        .. s_objectMembers, "AcceptsFileDescriptors", "AsBinder", "BinderExtension", "CallerHasPermission", "CreateProxy", "Descriptor",
        "Dispose", "GetMethodName", "InterfaceHash", "InterfaceVersion", "OnDump", "OnTransact",
    ];

    /// <summary>The types that generated code relies on. One from a package such as "binder" or "system" must not replace them.</summary>
    private static readonly string[] s_libraryTypes =
    [
        .. ("AidlProxy AidlRuntime BinderCall BinderStatus CallOptions ExceptionCode IBinder IBinderInterface IStructuredParcelable LocalBinder " +
            "ParcelableHolder ParcelReader ParcelWriter PersistableBundle RemoteException ReplyLease ReplyWriter Stability")
            .Split(' ').Select(name => "Binder." + name),
        .. ("ArgumentNullException BitConverter Buffers.BuffersExtensions Buffers.IBufferWriter Collections.Generic.Dictionary " +
            "Collections.Generic.List HashCode IEquatable Obsolete ReadOnlySpan Threading.CancellationToken Threading.Tasks.ValueTask")
            .Split(' ').Select(name => "System." + name),
        "Microsoft.Win32.SafeHandles.SafeFileHandle",
    ];

    private readonly Dictionary<Symbol, string> _names = [];
    private readonly Dictionary<TypeSymbol, string> _fullNames = [];
    private readonly Dictionary<TypeSymbol, string> _typeParameters = [];
    private readonly Dictionary<TypeSymbol, Companions> _companions = [];

    public CSharpNames(AidlCompilation compilation)
    {
        ILookup<string, FileSymbol> namespaces = compilation.Files.ToLookup(NamespaceOf);
        ILookup<string, string> children = namespaces
            .Select(group => group.Key)
            .Concat(s_libraryTypes)
            .Select(name => name.Split('.'))
            .SelectMany(parts => parts.Select((part, depth) => (Parent: string.Join(".", parts, 0, depth), Child: part)))
            .ToLookup(pair => pair.Parent, pair => pair.Child);
        foreach (IGrouping<string, FileSymbol> space in namespaces)
        {
            // Sorted, so that the order of the files does not decide who keeps a contested name.
            NameTypes([.. space.SelectMany(file => file.Types).OrderBy(type => type.FullName, StringComparer.Ordinal)], new NameScope(children[space.Key]));
        }
    }

    public static string NamespaceOf(FileSymbol file) => PascalPath(file.Syntax.Package);

    public string Of(TypeSymbol type) => type.Parent is { } parent ? MemberOf(parent, type) : _names[type];

    public string Of(ConstantSymbol constant) => MemberOf(constant.Owner, constant);

    /// <summary>A field's or a method's name, once <see cref="NameMembers"/> has seen its type.</summary>
    public string Of(Symbol member) => _names[member];

    public Companions CompanionsOf(TypeSymbol type)
    {
        _ = Of(type);
        return _companions[type];
    }

    public string TypeParametersOf(TypeSymbol type)
    {
        NameMembers(type);
        return _typeParameters[type];
    }

    /// <summary>The name with <c>global::</c> before it, which no member or other type can hide.</summary>
    public string FullName(TypeSymbol type) =>
        _fullNames.TryGetValue(type, out string? name) ? name : _fullNames[type] = Beside(type, Of(type));

    /// <summary>The full name of something that is declared next to <paramref name="type"/>.</summary>
    public string Beside(TypeSymbol type, string name) =>
        type.Parent is { } parent ? $"{FullName(parent)}{TypeParametersOf(parent)}.{name}" : $"global::{InNamespace(type, name)}";

    /// <summary>A type without a body may have a dotted name, in which a part with a capital is a class and any other a package.</summary>
    public string MetadataName(TypeSymbol topLevel)
    {
        string[] aidl = topLevel.Name.Split('.');
        IEnumerable<string> parts = Of(topLevel).Split('.').Select((part, i) => i == 0 ? part : (char.IsUpper(aidl[i - 1][0]) ? '+' : '.') + part);
        return InNamespace(topLevel, string.Concat(parts));
    }

    public void NameMembers(TypeSymbol type)
    {
        if (_typeParameters.ContainsKey(type))
        {
            return;
        }

        string self = Of(type);
        var scope = new NameScope(type.Kind == DeclarationKind.Enum ? [] : [self, .. GeneratedMembersOf(type)]);
        string[] parameters = [.. type.Syntax.TypeParameters.Select(name => scope.Claim(TypeParameterName(name.Text)))];
        _typeParameters[type] = parameters.Length == 0 ? "" : $"<{string.Join(", ", parameters)}>";
        NameTypes(type.NestedTypes, scope);
        foreach (FieldSymbol field in type.Fields)
        {
            // "Status status" beside a nested Status is common enough to deserve better than an underscore.
            string name = Identifiers.Pascal(field.Name);
            _names[field] = scope.Claim(scope.Contains(name) && (name == self || type.NestedTypes.Any(t => _names[t] == name)) ? name + "Value" : name);
        }

        foreach (MethodSymbol method in type.Methods.OrderBy(method => method.FixedResult is null))
        {
            _names[method] = scope.Claim(Identifiers.Pascal(method.Name), "Async", avoid: _companions[type].Contains);
        }

        type.Constants.ForEach(constant => _names[constant] = scope.Claim(Identifiers.Pascal(constant.Name)));
    }

    private static string PascalPath(string dotted, bool keepCapitals = false) =>
        dotted.Length == 0 ? "" : string.Join(".", dotted.Split('.').Select(part => Identifiers.Pascal(part, keepCapitals)));

    private static string TypeParameterName(string name) =>
        Identifiers.Pascal(name, keepCapitals: true) is var pascal && pascal is "T" or ['T', >= 'A' and <= 'Z', ..] ? pascal : "T" + pascal;

    private static string InNamespace(TypeSymbol type, string name) => NamespaceOf(type.File) is { Length: > 0 } space ? $"{space}.{name}" : name;

    private static string[] GeneratedMembersOf(TypeSymbol type) => type.IsExternal ? [] : type.Kind switch
    {
        DeclarationKind.Interface => s_interfaceMembers,
        DeclarationKind.Parcelable => s_parcelableMembers,
        DeclarationKind.Union => s_unionMembers,
        _ => [],
    };

    private string MemberOf(TypeSymbol owner, Symbol member)
    {
        NameMembers(owner);
        return _names[member];
    }

    private void NameTypes(List<TypeSymbol> types, NameScope scope)
    {
        foreach (TypeSymbol type in types)
        {
            string name = PascalPath(type.Name, keepCapitals: true);
            _names[type] = type.IsExternal ? name : scope.Claim(name, avoid: GeneratedMembersOf(type).Contains);
        }

        foreach (TypeSymbol type in types.Where(type => type.Kind == DeclarationKind.Interface))
        {
            string stem = _names[type] is ['I', >= 'A' and <= 'Z', ..] name ? name.Substring(1) : _names[type];
            _companions[type] = new Companions(Claim("Stub"), Claim("AsyncStub"), Claim("Proxy"), Claim("SpanStub"), Claim("SpanClient"));

            string Claim(string suffix) => scope.Claim(stem + suffix, avoid: s_interfaceMembers.Contains);
        }
    }
}
