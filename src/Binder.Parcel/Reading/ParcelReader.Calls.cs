using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Binder;

public readonly ref partial struct ParcelReader
{
    /// <summary>Reads the token that starts an AIDL request, and checks that it names <paramref name="descriptor"/>.</summary>
    /// <exception cref="ParcelException">It does not, with <see cref="BinderStatus.BadType"/>.</exception>
    public void EnforceInterface(string descriptor)
    {
        int start = Position;
        ParcelFault fault = TakeToken(out ReadOnlySpan<char> found);
        if (fault != ParcelFault.None || !found.SequenceEqual(descriptor))
        {
            throw BadToken(start, fault, found, descriptor);
        }
    }

    /// <summary>As <see cref="EnforceInterface"/>, but returns <see cref="BinderStatus.BadType"/> where that throws.</summary>
    public BinderStatus TryEnforceInterface(string descriptor)
    {
        int start = Position;
        if (TakeToken(out ReadOnlySpan<char> found) == ParcelFault.None && found.SequenceEqual(descriptor))
        {
            return BinderStatus.Ok;
        }

        _buffer.Position = start;
        return BinderStatus.BadType;
    }

    /// <summary>Reads a token for any interface, and gives its descriptor.</summary>
    public string ReadInterfaceToken()
    {
        int start = Position;
        ParcelFault fault = TakeToken(out ReadOnlySpan<char> found);
        return fault == ParcelFault.None ? new string(found) : throw BadToken(start, fault, found, "");
    }

    /// <summary>Reads the status that starts an AIDL reply, and throws the exception that it holds, if any.</summary>
    /// <exception cref="RemoteException">The service raised an exception.</exception>
    public void EnsureSuccess()
    {
        int code = Get<int>();
        if (code != 0 && ReadStatusAfter(code) is { IsOk: false } status)
        {
            ParcelBuffer buffer = _buffer;
            throw RemoteException.From(status, buffer.Method is null ? $"A call to {buffer.Interface ?? "an object"}" : $"{buffer.Interface}.{buffer.Method}");
        }
    }

    /// <summary>Reads the status that starts an AIDL reply, past any headers that a Java service put before it.</summary>
    public ReplyStatus ReadStatus()
    {
        int code = Get<int>();
        return code == 0 ? default : ReadStatusAfter(code);
    }

    /// <summary>Checks that a request has no bytes left after its last argument, as Android's stubs do.</summary>
    /// <exception cref="RemoteException">It has, with <see cref="ExceptionCode.BadParcelable"/>.</exception>
    public void EnsureEnd()
    {
        if (Remaining != 0)
        {
            Throw(Remaining);
        }

        static void Throw(int left) =>
            throw new RemoteException(ExceptionCode.BadParcelable, $"The request has {left} bytes left after its last argument.");
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ParcelFault TakeToken(out ReadOnlySpan<char> descriptor)
    {
        ParcelBuffer buffer = _buffer;
        ParcelFormat format = buffer.Format;
        descriptor = default;
        ParcelFault fault = Measure(buffer, format.TokenWords * 4, ParcelFault.Truncated);
        if (fault != ParcelFault.None)
        {
            return fault;
        }

        ReadOnlySpan<byte> header = Advance(buffer, format.TokenWords * 4);
        if (header.Length == 12 && MemoryMarshal.Read<int>(header[8..]) != format.PartitionWord)
        {
            return ParcelFault.WrongPartition;
        }

        fault = TakeCounted(2, terminated: true, out ReadOnlySpan<byte> units);
        descriptor = MemoryMarshal.Cast<byte, char>(units);
        return fault;
    }

    private ParcelException BadToken(int start, ParcelFault fault, ReadOnlySpan<char> found, string expected)
    {
        _buffer.Position = start;
        string why = fault == ParcelFault.None ? $"it names '{UntrustedText.Escape(found)}', not '{expected}'" : fault.Describe();
        return Fault(BinderStatus.BadType, start, "the interface token", why);
    }

    private ReplyStatus ReadStatusAfter(int code)
    {
        if (code == StatusHeader.NotedAppOps)
        {
            SkipStatusBlock("the app-ops header");
            code = Get<int>();
        }

        if (code == StatusHeader.StrictMode)
        {
            SkipStatusBlock("the strict-mode header");
            return default;
        }

        if (code == 0)
        {
            return default;
        }

        if (code is > 0 or <= StatusHeader.NotedAppOps)
        {
            throw Fault(BinderStatus.BadValue, Position - 4, "the status", $"{code} is not the code of an exception");
        }

        string? message = ReadNullableString();
        SkipStatusBlock("the remote stack trace");
        int serviceSpecific = code == (int)ExceptionCode.ServiceSpecific ? Get<int>() : 0;
        if (code == (int)ExceptionCode.Parcelable)
        {
            SkipStatusBlock("the parcelable exception");
        }

        return new ReplyStatus((ExceptionCode)code, message, serviceSpecific);
    }

    /// <summary>These blocks have a size that counts itself, or 0 when they are empty.</summary>
    private void SkipStatusBlock(string what)
    {
        if (!TakeNull(marker: 0))
        {
            _buffer.Seek(ReadBlockEnd(what));
        }
    }
}
