namespace Microsoft.CodeAnalysis;

/// <summary>Hides a type even from assemblies that see this one's internals, where it would clash with the real one.</summary>
[Embedded]
[AttributeUsage(AttributeTargets.All)]
internal sealed class EmbeddedAttribute : Attribute;
