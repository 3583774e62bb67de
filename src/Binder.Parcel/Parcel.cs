using System.Runtime.CompilerServices;

namespace Binder;

/// <summary>Makes and reads Parcels outside a call. For a call, ask the target object for its Parcel, which then has the right format.</summary>
/// <remarks>
/// A Parcel is a pooled buffer seen through a <see cref="ParcelWriter"/> or a <see cref="ParcelReader"/>. Copies of either share one
/// position, so pass them by value. Disposing any copy frees the Parcel, once; use after that throws.
/// </remarks>
public static class Parcel
{
    /// <summary>The most bytes that a Parcel holds. Every transport has a lower limit of its own.</summary>
    public static int MaxLength => 64 << 20;

    /// <summary>How deep parcelables may nest, when written or read.</summary>
    public static int MaxDepth => 128;

    /// <summary>Starts an empty Parcel, which the caller disposes.</summary>
    /// <param name="format">The layout of tokens and objects; <see cref="ParcelFormat.Default"/> when null.</param>
    public static ParcelWriter Create(ParcelFormat? format = null) => new(ParcelBuffer.Rent(format ?? ParcelFormat.Default));

    /// <summary>Reads <paramref name="data"/> in place, as a Parcel that holds no binder and no file descriptor.</summary>
    /// <param name="data">The bytes. They are copied only if their address is not a multiple of 4.</param>
    /// <param name="format">The layout of tokens and objects; <see cref="ParcelFormat.Default"/> when null.</param>
    public static ParcelReader Read(ReadOnlySpan<byte> data, ParcelFormat? format = null) =>
        ParcelBuffer.IsAligned(data) ? ParcelBuffer.Rent(format ?? ParcelFormat.Default).StartReading(data) : ReadCopy(data, format);

    /// <summary>Whether a level must be refused. A thread's stack can end first, so past the first few levels that is checked too.</summary>
    internal static bool IsTooDeep(int depth) => depth > 2 && (depth > MaxDepth || !RuntimeHelpers.TryEnsureSufficientExecutionStack());

    internal static string DescribeTooDeep(int depth) => depth > MaxDepth ? $"more than {MaxDepth} deep" : "too deep for what is left of this thread's stack";

    private static ParcelReader ReadCopy(ReadOnlySpan<byte> data, ParcelFormat? format)
    {
        using ParcelWriter copy = Create(format);
        copy.WriteRaw(data);
        ParcelBuffer buffer = copy.Surrender();
        return buffer.StartReading(buffer.Written[..data.Length]);
    }
}
