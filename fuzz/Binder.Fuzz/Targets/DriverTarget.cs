using System.Runtime.CompilerServices;
using Binder.Fuzz.Rig;
using Binder.Fuzz.Subjects;
using Binder.Fuzzing;

namespace Binder.Fuzz.Targets;

/// <summary>The <c>BR_</c> stream: any of the driver's commands, in any order, to a thread that serves and to one that waits for a reply.</summary>
/// <remarks>The input: a byte that chooses what the process does, then what <see cref="ScriptedDriver"/> answers, and so on.</remarks>
internal static class DriverTarget
{
    public static void Run(byte[] bytes)
    {
        var input = new FuzzInput(bytes);
        var driver = new ScriptedDriver(input);
        var options = new BinderEndpointOptions { OnWarning = Finding.Watch, MaxProxies = 6, ReceiveAreaSize = GuardedPages.Size };
        using var process = new ProcessState(new BinderRuntime("scripted", options), driver);

        // Its thread would make runs differ. The ticks below do its work.
        HousekeeperOf(process).Stop();
        using (var values = new Values(process.Format))
        {
            var probe = new Probe(values);
            process.BecomeContextManager(probe);
            Finding.Unless(process.Handles.TryAcquire(1, out HandleId handle), "The first reference was refused.");
            IBinder peer = values.Own(new KernelProxy(process, handle));
            IPCThreadState thread = IPCThreadState.For(process);
            while (!input.IsEmpty)
            {
                byte step = input.TakeByte();
                if (step >= 0x80)
                {
                    using var patience = new CancellationTokenSource();
                    driver.GiveUp = patience.Cancel;
                    probe.Call(peer, step, step >= 0xE0 ? patience.Token : default);
                }
                else if (thread.TryEnter())
                {
                    thread.HandleReady();
                    thread.Exit();
                }
            }
        }

        process.Replies.Tick();
        process.Replies.Tick();
        Finding.Unless(process.Runtime is { LiveProxies: 0, CallsInFlight: 0 } && process.Notifications.Count == 0, "A reference, a call or a notification leaked.");
        Finding.Unless(process.Connection.HeldBuffers == 0, "A reply is still held.");
        driver.CheckBooks();
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_housekeeper")]
    private static extern ref Housekeeper HousekeeperOf(ProcessState process);
}
