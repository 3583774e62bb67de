namespace Binder;

/// <summary>The names and constants of <c>android.os.IServiceManager</c>. Its codes vary, and are in <see cref="AndroidRelease"/>.</summary>
internal static class AndroidManager
{
    public const string Descriptor = "android.os.IServiceManager";
    public const string OwnName = "manager";

    // Each callback interface has one method, which is one-way.
    public const string ServiceCallback = "android.os.IServiceCallback";
    public const string ClientCallback = "android.os.IClientCallback";
    public const uint CallbackCode = 1;

    public const int DefaultPriority = 8;
    public const int AllPriorities = 15;
    public const int LazyFlag = 1 << 30;

    // The fields of the union that a lookup returns from Android 15 QPR1.
    public const int ServiceField = 0;
    public const int AccessorField = 1;
}
