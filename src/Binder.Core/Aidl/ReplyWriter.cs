using System.Runtime.InteropServices;

namespace Binder;

/// <summary>Where a zero-copy stub's method puts its result: straight into the reply, once. With no result, the caller gets an empty one.</summary>
/// <typeparam name="T">The element; <c>char</c> for a string.</typeparam>
public readonly ref struct ReplyWriter<T>
    where T : unmanaged
{
    private readonly ParcelWriter _reply;
    private readonly int _start;
    private readonly int? _fixedLength;

    internal ReplyWriter(ParcelWriter reply, int? fixedLength)
    {
        _reply = reply;
        _start = reply.Length;
        _fixedLength = fixedLength;
    }

    /// <summary>Makes a copy of <paramref name="value"/> the result.</summary>
    /// <exception cref="InvalidOperationException">There is a result already.</exception>
    public void Write(scoped ReadOnlySpan<T> value)
    {
        Check(value.Length);
        if (typeof(T) == typeof(char))
        {
            _reply.WriteString(MemoryMarshal.Cast<T, char>(value));
        }
        else
        {
            _reply.WriteArray(value);
        }
    }

    /// <summary>Makes a result of zeros and lends it, to be filled in before the method returns.</summary>
    /// <exception cref="InvalidOperationException">There is a result already.</exception>
    public Span<T> Borrow(int length)
    {
        Check(length);
        if (typeof(T) != typeof(char))
        {
            return _reply.BorrowNewArray<T>(length);
        }

        // A string lies like an array of its bytes and its terminator, but counts units.
        Span<byte> bytes = _reply.BorrowNewArray<byte>((int)Math.Min((length + 1L) * sizeof(char), int.MaxValue));
        MemoryMarshal.Write(_reply.Buffer.Written[_start..], in length);
        return MemoryMarshal.Cast<byte, T>(bytes)[..length];
    }

    internal void Finish()
    {
        if (_reply.Length == _start)
        {
            Borrow(_fixedLength ?? 0);
        }
    }

    private void Check(int length)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(length);
        ArgumentOutOfRangeException.ThrowIfNotEqual(length, _fixedLength ?? length);
        if (_reply.Length != _start)
        {
            throw new InvalidOperationException("A method has one result. Call Write or Borrow only once.");
        }
    }
}
