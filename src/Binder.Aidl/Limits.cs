namespace Binder.Aidl;

/// <summary>What the compiler refuses, so that no input can exhaust its stack, memory or time. docs/aidl.md states each.</summary>
internal static class Limits
{
    public const int FileSize = 4 * 1024 * 1024;

    /// <summary>Declarations, type arguments, array dimensions, parentheses and unary operators, counted together.</summary>
    public const int Nesting = 64;

    /// <summary>Arrays, lists and maps inside one another. The C# compiler's time grows steeply with nested lambdas.</summary>
    public const int CollectionDepth = 8;

    /// <summary>A name with its package and enclosing types. .NET refuses type names of twice this length.</summary>
    public const int NameLength = 500;

    public const int StringLength = 65_535;
    public const int FixedArrayElements = 1024 * 1024;
    public const int ErrorsPerFile = 100;

    /// <summary>Android keeps the last hundred transaction codes for methods such as getInterfaceVersion.</summary>
    public const int MaxMethodId = 16_777_114;
}
