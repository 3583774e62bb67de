using System.Collections.Concurrent;

namespace Binder;

/// <summary>One registration with the driver, which allows one of each kind per handle.</summary>
internal sealed record Notification(HandleId Handle, ulong Cookie, bool IsFreeze, Watch Watch);

/// <summary>The death and freeze notices that this process has asked for. A cookie is a counter, so a late notice finds nothing, never the wrong thing.</summary>
internal sealed class Notifications(BinderRuntime runtime, DeviceConnection connection)
{
    private readonly ConcurrentDictionary<ulong, Notification> _byCookie = new(concurrencyLevel: 1, capacity: 7);
    private ulong _lastCookie;

    public int Count => _byCookie.Count;

    public Notification? Find(ulong cookie) => _byCookie.GetValueOrDefault(cookie);

    public Notification Request(HandleId handle, bool freeze)
    {
        var notification = new Notification(handle, Interlocked.Increment(ref _lastCookie), freeze, new Watch(runtime));
        _byCookie[notification.Cookie] = notification;
        int error = Send(freeze ? Command.RequestFreezeNotification : Command.RequestDeathNotification, notification);
        if (error != 0 || connection.IsShutDown)
        {
            _byCookie.TryRemove(notification.Cookie, out _);
            ObjectDisposedException.ThrowIf(error == 0, typeof(ProcessState));
            throw freeze && error == Errno.Invalid
                ? new BinderException(BinderStatus.InvalidOperation, "Freeze notifications are not supported by this driver. They need Linux 6.12 or later.")
                : new BinderException(BinderStatus.FailedTransaction, $"The driver refused a notification: {Libc.Describe(error)}.");
        }

        return notification;
    }

    /// <summary>Before the handle is released: a buffer in flight may keep the driver's reference, and with it the registration.</summary>
    public void Clear(ref Notification? slot)
    {
        if (slot is { } notification)
        {
            slot = null;
            _byCookie.TryRemove(notification.Cookie, out _);
            Send(notification.IsFreeze ? Command.ClearFreezeNotification : Command.ClearDeathNotification, notification);
            connection.NudgeEventLoop();
        }
    }

    public void CloseAll()
    {
        foreach (Notification notification in _byCookie.Values)
        {
            notification.Watch.Close();
        }
    }

    private int Send(Command command, Notification notification)
    {
        var commands = new CommandWriter(stackalloc byte[16]);
        commands.Add(command, new HandleCookie(notification.Handle.Number, notification.Cookie));
        return connection.Send(commands.Written);
    }
}
