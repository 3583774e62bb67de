using System.Runtime.InteropServices;

namespace Binder;

/// <summary>What a Parcel needs of a binder. The transports give it its meaning on the wire.</summary>
internal interface IParcelBinder
{
    Stability Stability { get; }

    /// <summary>Keeps the object usable until <see cref="Release"/>, even if its holder disposes it. Throws if that has happened already.</summary>
    void Retain();

    void Release();

    /// <summary>Turns a retained object into a reference for a reader to own.</summary>
    /// <param name="stability">The level that came with it.</param>
    /// <param name="unclaimed">Whether the transport made this reference and nobody has been given it yet.</param>
    IParcelBinder Claim(Stability stability, bool unclaimed);

    /// <summary>Drops a reference that the transport made and nobody read.</summary>
    void Abandon();
}

/// <summary>One binder or file descriptor in a Parcel. The Parcel keeps it usable until it is disposed.</summary>
internal struct ParcelObject
{
    public int Offset;
    public int Size;

    /// <summary>An <see cref="IParcelBinder"/> or a <see cref="SafeHandle"/>.</summary>
    public object Value;
    public ObjectHold Hold;

    public readonly void Release()
    {
        if (Value is SafeHandle descriptor)
        {
            if (Hold == ObjectHold.Written)
            {
                descriptor.DangerousRelease();
            }
            else if (Hold == ObjectHold.Unclaimed)
            {
                descriptor.Dispose();
            }
        }
        else if (Value is IParcelBinder binder)
        {
            if (Hold == ObjectHold.Unclaimed)
            {
                binder.Abandon();
            }

            binder.Release();
        }
    }
}

internal enum ObjectHold
{
    /// <summary>Its writer owns it.</summary>
    Written,

    /// <summary>It arrived, and the Parcel owns it until it is read.</summary>
    Unclaimed,

    /// <summary>It arrived, and its reader owns it.</summary>
    Claimed,
}
