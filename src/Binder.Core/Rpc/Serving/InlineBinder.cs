namespace Binder.Rpc;

/// <summary>An object of the library's own whose methods never block. It is served without a slot, so busy handlers cannot hold it up.</summary>
internal abstract class InlineBinder(string descriptor) : LocalBinder(descriptor);
