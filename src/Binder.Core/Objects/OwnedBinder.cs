namespace Binder;

/// <summary>Releases a reference at the end of a scope, and never calls a local object's own <c>Dispose</c>.</summary>
internal readonly ref struct OwnedBinder(IBinder? binder)
{
    public IBinder Binder => binder!;

    public void Dispose() => binder?.Release();
}
