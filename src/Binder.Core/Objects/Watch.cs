namespace Binder;

/// <summary>Those who wait for news of one remote object: its death, or its freezing and thawing.</summary>
/// <remarks>Callbacks run outside the lock. The transport holds the watch, and so each link keeps its holder's reference alive.</remarks>
internal sealed class Watch(BinderRuntime runtime)
{
    private readonly Lock _lock = new();
    private readonly LinkedList<WatchLink> _links = new();
    private long _version;
    private bool _value;
    private bool _isClosed;

    /// <summary>Adds a link. News that has come already is given to it at once, on this thread.</summary>
    /// <param name="holder">The reference whose disposal ends the link.</param>
    /// <param name="notify">Gets the news.</param>
    /// <param name="abandoned">Called if the link is ended by the disposal of the reference or the endpoint.</param>
    public WatchLink Link(BinderProxy holder, Action<bool> notify, Action? abandoned = null)
    {
        var link = new WatchLink(this, holder, notify, abandoned);
        holder.Links.Add(link);
        long version;
        bool value, isClosed;
        lock (_lock)
        {
            (version, value, isClosed) = (_version, _value, _isClosed);
            if (!isClosed && !link.HasEnded)
            {
                _links.AddLast(link.Node);
            }
        }

        if (version != 0)
        {
            link.Deliver(version, value, isLast: isClosed, runtime);
        }

        if (isClosed || holder.IsDisposed)
        {
            link.Abandon();
        }

        return link;
    }

    /// <summary>Tells every link of the death, exactly once.</summary>
    public void PublishDeath() => Publish(true, isLast: true);

    public void Publish(bool value, bool isLast = false)
    {
        WatchLink[] links;
        long version;
        lock (_lock)
        {
            if (_isClosed)
            {
                return;
            }

            (version, _value, _isClosed) = (++_version, value, isLast);
            links = [.. _links];
        }

        foreach (WatchLink link in links)
        {
            link.Deliver(version, value, isLast, runtime);
        }
    }

    /// <summary>Ends every link with no news, as this side is going away.</summary>
    public void Close()
    {
        WatchLink[] links;
        lock (_lock)
        {
            links = _isClosed ? [] : [.. _links];
            _isClosed = true;
        }

        foreach (WatchLink link in links)
        {
            link.Abandon();
        }
    }

    public void Remove(WatchLink link)
    {
        lock (_lock)
        {
            if (link.Node.List is not null)
            {
                _links.Remove(link.Node);
            }
        }
    }
}

/// <summary>One callback on a <see cref="Watch"/>. Disposing it unlinks; a callback that has started runs to its end.</summary>
internal sealed class WatchLink : IDisposable
{
    private readonly Watch _watch;
    private readonly BinderProxy _holder;
    private readonly Action<bool> _notify;
    private readonly Action? _abandoned;
    private long _delivered;
    private bool _hasEnded;

    public WatchLink(Watch watch, BinderProxy holder, Action<bool> notify, Action? abandoned)
    {
        (_watch, _holder, _notify, _abandoned) = (watch, holder, notify, abandoned);
        Node = new LinkedListNode<WatchLink>(this);
    }

    public LinkedListNode<WatchLink> Node { get; }

    public bool HasEnded => Volatile.Read(ref _hasEnded);

    public void Deliver(long version, bool value, bool isLast, BinderRuntime runtime)
    {
        // The news that a new link is caught up with can race with the next; the lock and the version keep them in order.
        lock (Node)
        {
            if (version > _delivered && (isLast ? TryEnd() : !HasEnded))
            {
                _delivered = version;
                runtime.RunCallback(_notify, value);
            }
        }
    }

    public void Abandon()
    {
        if (TryEnd())
        {
            _abandoned?.Invoke();
        }
    }

    public void Dispose() => TryEnd();

    private bool TryEnd()
    {
        if (Interlocked.Exchange(ref _hasEnded, true))
        {
            return false;
        }

        _watch.Remove(this);
        _holder.Links.Remove(this);
        return true;
    }
}

/// <summary>The links that were made through one reference, and so end with it.</summary>
internal sealed class HolderLinks
{
    private readonly HashSet<WatchLink> _links = [];
    private CancellationTokenSource? _death;

    /// <summary>The source of the reference's death token, and whether this call made it.</summary>
    public (CancellationTokenSource Source, bool IsNew) GetDeathSource()
    {
        lock (_links)
        {
            bool isNew = _death is null;
            return (_death ??= new CancellationTokenSource(), isNew);
        }
    }

    public void Add(WatchLink link)
    {
        lock (_links)
        {
            _links.Add(link);
        }
    }

    public void Remove(WatchLink link)
    {
        lock (_links)
        {
            _links.Remove(link);
        }
    }

    public void CancelAll()
    {
        WatchLink[] links;
        lock (_links)
        {
            links = [.. _links];
        }

        foreach (WatchLink link in links)
        {
            link.Abandon();
        }
    }
}
