namespace System.Runtime.CompilerServices;

/// <summary>Lets records compile for netstandard2.0.</summary>
[Microsoft.CodeAnalysis.Embedded]
internal static class IsExternalInit;
