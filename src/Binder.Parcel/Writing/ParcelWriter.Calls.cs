using System.Runtime.InteropServices;

namespace Binder;

public readonly ref partial struct ParcelWriter
{
    private const int NoWorkSource = -1;

    /// <summary>Writes the token that starts an AIDL request and names the interface that the caller expects.</summary>
    public void WriteInterfaceToken(string descriptor)
    {
        ArgumentNullException.ThrowIfNull(descriptor);
        ParcelBuffer buffer = Buffer;
        ParcelFormat format = buffer.Format;
        if (format.TokenWords != 0)
        {
            // Older releases have fewer words, and the descriptor then overwrites the rest.
            Span<byte> words = Reserve(12);
            MemoryMarshal.Write(words, format.PolicyWord);
            MemoryMarshal.Write(words[4..], NoWorkSource);
            MemoryMarshal.Write(words[8..], format.PartitionWord);
            buffer.Position -= 12 - (format.TokenWords * 4);
        }

        WriteString(descriptor.AsSpan());
        buffer.Interface = descriptor;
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
