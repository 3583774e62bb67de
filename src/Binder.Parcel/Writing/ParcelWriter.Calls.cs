using System.Runtime.InteropServices;

namespace Binder;

public readonly ref partial struct ParcelWriter
{
    private const int NoWorkSource = -1;

    /// <summary>Writes the token that starts an AIDL request and names the interface that the caller expects.</summary>
    public void WriteInterfaceToken(string descriptor)
    {
        ArgumentNullException.ThrowIfNull(descriptor);
        ParcelFormat format = Format;
        Span<int> words = MemoryMarshal.Cast<byte, int>(Reserve(format.TokenWords * 4));
        if (words.Length > 0)
        {
            words[0] = (int)format.Release.StrictModePolicy;
        }

        if (words.Length > 1)
        {
            words[1] = NoWorkSource;
        }

        if (words.Length > 2)
        {
            words[2] = format.PartitionWord;
        }

        WriteString(descriptor.AsSpan());
        _buffer.Interface = descriptor;
    }

    /// <summary>Writes the status that starts an AIDL reply.</summary>
    public void WriteStatus(ReplyStatus status)
    {
        Put((int)status.Code);
        if (!status.IsOk)
        {
            WriteException(status);
        }
    }

    private void WriteException(ReplyStatus status)
    {
        WriteString(status.Message);
        Put(0); // No stack trace.
        if (status.Code is ExceptionCode.ServiceSpecific or ExceptionCode.Parcelable)
        {
            Put(status.Code == ExceptionCode.ServiceSpecific ? status.ServiceSpecificCode : 0);
        }
    }
}
