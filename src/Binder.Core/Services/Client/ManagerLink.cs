namespace Binder;

/// <summary>The connection to whichever manager is running now.</summary>
internal sealed class ManagerLink(BinderRuntime runtime, ManagerConnector connect)
{
    private const int LongestRetryMilliseconds = 100;

    private ManagerConnection? _current;

    /// <summary>Raised when the manager has died, on any thread.</summary>
    public event Action? Lost;

    public ManagerConnection? Current => Volatile.Read(ref _current);

    /// <summary>One try. Threads that race each connect, so that none waits past its own deadline, and the first to finish wins.</summary>
    public ManagerConnection? TryConnect(CallDeadline deadline)
    {
        if (Current is { } current)
        {
            return current;
        }

        ManagerConnection? made;
        try
        {
            made = connect(deadline);
        }
        catch (DeadObjectException)
        {
            return null;
        }

        if (made is not null && Interlocked.CompareExchange(ref _current, made, null) is { } winner)
        {
            made.Dispose();
            return winner;
        }

        try
        {
            made?.Binder.LinkToDeath(() => Drop(made));
        }
        catch (ObjectDisposedException) when (Current != made)
        {
            return null;
        }

        return made;
    }

    /// <summary>Runs a request, waiting for a manager to start and repeating it on the next one if this one dies. Every request is safe to repeat.</summary>
    public T Run<T>(CallDeadline deadline, Func<ManagerConnection, T> request)
    {
        try
        {
            return Repeat(deadline, request);
        }
        catch (BinderTimeoutException exception)
        {
            throw new BinderTimeoutException($"A request to the service manager on '{runtime.Address}' timed out; its LookupTimeout is " +
                $"{runtime.Options.LookupTimeout.TotalSeconds:0.###} s, which a busy machine may need raised. {exception.Message}");
        }
    }

    /// <summary>Whether the exception means only that this manager is gone. Another thread may have seen that first, and disposed the connection.</summary>
    public bool IsLoss(ManagerConnection connection, Exception exception) =>
        exception is DeadObjectException || (exception is ObjectDisposedException && Current != connection);

    public void Drop(ManagerConnection connection)
    {
        if (Interlocked.CompareExchange(ref _current, null, connection) == connection)
        {
            connection.Dispose();
            Lost?.Invoke();
        }
    }

    private T Repeat<T>(CallDeadline deadline, Func<ManagerConnection, T> request)
    {
        for (int pause = 1; ; pause = Math.Min(pause * 2, LongestRetryMilliseconds))
        {
            ObjectDisposedException.ThrowIf(runtime.Stopping.IsCancellationRequested, typeof(ServiceManager));
            if (TryConnect(deadline) is { } connection)
            {
                try
                {
                    return request(connection);
                }
                catch (Exception exception) when (IsLoss(connection, exception))
                {
                    Drop(connection);
                }
            }

            int left = deadline.RemainingMilliseconds;
            Thread.Sleep(left < 0 ? pause : Math.Min(pause, left));

            // A try with no time left would only report a time-out.
            if (deadline.RemainingMilliseconds is >= 0 and <= LongestRetryMilliseconds / 10)
            {
                throw new BinderException(BinderStatus.NoInit,
                    $"No service manager is running on '{runtime.Address}'. Start one, for example with 'binderctl servicemanager -a {runtime.Address}'.");
            }
        }
    }
}
