namespace Binder;

/// <summary>Marks an open size-prefixed block: <c>BeginSized</c> gives it, and the same Parcel's <c>EndSized</c> takes it back.</summary>
public readonly struct SizedBlock
{
    internal SizedBlock(int start, int outerEnd) => (Start, OuterEnd) = (start, outerEnd);

    internal int Start { get; }

    internal int OuterEnd { get; }
}
