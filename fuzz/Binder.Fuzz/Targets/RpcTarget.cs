using System.Diagnostics.CodeAnalysis;
using Binder.Fuzz.Rig;
using Binder.Fuzz.Subjects;
using Binder.Fuzzing;
using Binder.Rpc;

namespace Binder.Fuzz.Targets;

/// <summary>An RPC session from its handshake to its end, as the server with one or two connections, or as the client.</summary>
/// <remarks>
/// The input: a byte that chooses the side, for a client the calls to make (a count, then a byte each), and what the peer sends, as
/// <see cref="ScriptedSockets"/> takes it. This thread does the pool's work, so a session that never ends is a hang.
/// </remarks>
[SuppressMessage("Design", "CA1001", Justification = "The host lasts as long as the process.")]
internal sealed class RpcTarget : IQueuedWork
{
    private readonly ScriptedSockets _sockets = new();
    private readonly RpcHost _host;
    private readonly Worker _worker;
    private bool _isQueueEmpty;

    public RpcTarget()
    {
        _host = new RpcHost(new BinderRuntime("scripted", new BinderEndpointOptions { OnWarning = Finding.Watch, MaxProxies = 6 }), _sockets);
        _worker = _host.Pool.TakeOver();
    }

    public void Run(byte[] bytes)
    {
        var input = new FuzzInput(bytes);
        byte side = input.TakeByte();
        ReadOnlySpan<byte> calls = (side & 1) == 0 ? default : input.Take(input.TakeByte() % 8);
        _sockets.Load(input, failsSends: side >= 0xC0 ? side % 0x40 / 4 : -1);
        using (var values = new Values(ParcelFormat.Rpc))
        {
            if ((side & 1) == 0)
            {
                Serve(new Probe(values), joins: (side & 2) != 0);
            }
            else
            {
                Call(new Probe(values), calls);
            }

            Finish();
        }

        _sockets.Close();
        Finding.Unless(_host.Runtime.LiveProxies == 0, "A reference leaked.");
    }

    void IQueuedWork.Run(Worker worker) => _isQueueEmpty = true;

    void IQueuedWork.Abandon() => throw new Finding("The pool stopped.");

    private void Serve(Probe root, bool joins)
    {
        var server = new RpcServer(_host, root);
        server.Adopt(_sockets.Open(0), Posix.UnixFamily, default);
        Step();
        if (joins && _host.Sessions is [var session])
        {
            server.Adopt(_sockets.Open(1, session.Id), Posix.UnixFamily, default);
        }
    }

    private void Call(Probe probe, ReadOnlySpan<byte> calls)
    {
        try
        {
            using RpcProxy root = RpcClient.Connect(_host, new ConnectedDialer(_sockets.Open(0)), default);
            using RpcSession session = root.Session;
            foreach (byte call in calls)
            {
                probe.Call(root, call);
            }
        }
        catch (BinderException)
        {
            // The documented way for connecting to fail.
        }
    }

    private void Finish()
    {
        while (_sockets.IsAnyOpen || _host.Sessions.Length != 0 || _host.Runtime.CallsInFlight != 0)
        {
            Step();
        }

        // Deaths are announced from the queue, which this goes to the back of.
        _isQueueEmpty = false;
        _host.Pool.Post(this, wake: false);
        while (!_isQueueEmpty)
        {
            Step();
        }
    }

    private void Step()
    {
        Finding.Unless(_host.Pool.Step(_worker), "A session waits for something that will never come.");
        _worker.Finish();
    }
}
