namespace Binder;

/// <summary>How binders and file descriptors lie in a Parcel's bytes.</summary>
internal static class ObjectLayout
{
    // The kernel's flat object: type@0, flags@4, key or handle or descriptor@8, cookie@16.
    public const int KernelSize = 24;
    public const uint KernelLocal = 0x73622A85;
    public const uint KernelHandle = 0x73682A85;
    public const uint KernelDescriptor = 0x66642A85;

    // RPC: a type word, then an 8-byte address or a 4-byte index into the message's descriptors.
    public const int RpcNull = 0;
    public const int RpcBinder = 1;
    public const int RpcDescriptor = 2;
    public const int RpcBinderSize = 12;
    public const int RpcDescriptorSize = 8;
}
