using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;

namespace Binder;

/// <summary>What generated code needs beyond the Parcel reader and writer.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static partial class AidlRuntime
{
    /// <summary>Gives each element of an array a value of its own.</summary>
    [return: NotNullIfNotNull(nameof(array))]
    public static T[]? Fill<T>(T[]? array, Func<T> create)
    {
        for (int i = 0; i < array?.Length; i++)
        {
            array[i] = create();
        }

        return array;
    }

    /// <summary>Writes an interface that may not be null.</summary>
    public static void WriteInterface(ParcelWriter writer, IBinderInterface value)
    {
        ArgumentNullException.ThrowIfNull(value);
        writer.WriteBinder(value.AsBinder());
    }

    /// <summary>Writes a <c>ParcelableHolder</c> field.</summary>
    public static void WriteHolder(ParcelWriter writer, ParcelableHolder value) => writer.WriteParcelable(new ParcelableHolder.Wire(value));

    /// <summary>Reads a <c>ParcelableHolder</c> field, which must have the stability of its owner.</summary>
    public static ParcelableHolder ReadHolder(ParcelReader reader, Stability stability)
    {
        int start = reader.Position;
        ParcelableHolder holder = reader.ReadParcelable<ParcelableHolder.Wire>().Holder;
        return holder.Stability == stability
            ? holder
            : throw reader.Fault(BinderStatus.BadValue, start, "a ParcelableHolder", $"its stability is {holder.Stability}, not {stability}");
    }

    /// <summary>Disposes the binders and descriptors read so far from a Parcel that turned out to be malformed.</summary>
    public static void DisposeObjects(ParcelReader reader)
    {
        foreach (ParcelObject entry in reader.Buffer.ObjectTable)
        {
            if (entry.Hold == ObjectHold.Claimed)
            {
                Release(entry.Value);
            }
        }
    }

    /// <summary>Disposes the descriptors that a service returned. They stay open until the reply has been sent.</summary>
    public static void DisposeDescriptors(ParcelWriter reply)
    {
        foreach (ParcelObject entry in reply.Buffer.ObjectTable)
        {
            (entry.Value as SafeHandle)?.Dispose();
        }
    }

    /// <summary>Starts the result of a zero-copy method.</summary>
    public static ReplyWriter<T> BeginResult<T>(ParcelWriter reply, int? fixedLength = null)
        where T : unmanaged => new(reply, fixedLength);

    /// <summary>Ends the result of a zero-copy method, writing an empty one if the service wrote none.</summary>
    public static void EndResult<T>(ReplyWriter<T> result)
        where T : unmanaged => result.Finish();

    /// <summary>Hands a reply over, together with the result that was borrowed from it.</summary>
    public static ReplyLease<T> Lease<T>(ParcelReader reply, ReadOnlySpan<T> result)
        where T : unmanaged => new(reply, result);

    /// <summary>Blocks until an asynchronous service in this process has answered.</summary>
    public static T Wait<T>(ValueTask<T> call) => default(AsyncCallScope).Wait(call);

    /// <inheritdoc cref="Wait{T}"/>
    public static void Wait(ValueTask call) => default(AsyncCallScope).Wait(call);

    /// <summary>The error for writing a field that has no default and was not set.</summary>
    public static Exception Unset(string field) => new ArgumentNullException(field, $"{field} is not @nullable, so it must be set before it is sent.");

    /// <summary>The error for getting a member that a union does not hold.</summary>
    public static Exception WrongMember(Enum active, Enum wanted) =>
        new InvalidOperationException($"The union holds {active}, not {wanted}. Check ActiveTag first.");

    /// <summary>The error for a union tag, just read, that this version does not know.</summary>
    public static Exception UnknownMember(ParcelReader reader, string union, int tag) =>
        reader.Fault(BinderStatus.BadValue, reader.Position - 4, $"the union {union}", $"it has no member {tag}; the sender may be of a newer version");

    /// <summary>A sender can name a local object, which may have made <c>Dispose</c> its own, so only references and descriptors are disposed.</summary>
    internal static void Release(object received)
    {
        (received as IBinder)?.Release();
        (received as SafeHandle)?.Dispose();
    }
}
