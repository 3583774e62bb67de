namespace Binder;

/// <summary>The transport that delivered a Parcel.</summary>
internal interface IParcelSource
{
    /// <summary>Called once, when the Parcel is disposed and its objects are released.</summary>
    void Free(ParcelBuffer parcel);

    /// <summary>RPC only, where binders are in no table: a new reference for an address that was read, or null if the address is invalid.</summary>
    IParcelBinder? ResolveBinder(ulong address);
}
