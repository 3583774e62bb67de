namespace Binder.Tests;

internal enum Operation
{
    Create,
    Give,
    Post,
    GiveUnread,
    Fetch,
    Call,
    Drop,
    Link,
    Restart,
}

/// <summary>The two numbers choose among what a process holds at the time, so that every program is valid.</summary>
internal readonly record struct Instruction(Operation Operation, int Process, int First, int Second);

/// <summary>Runs a program on a device, beside a model of who holds what. After each instruction the two must agree.</summary>
internal sealed class World
{
    public const int Size = 3;

    private readonly Device _device;
    private readonly Actor[] _actors = new Actor[Size];
    private readonly List<Link> _links = [];
    private int _lastId;

    private World(Device device) => _device = device;

    /// <summary>Gives each instruction's status, and every handle number after it, which the model leaves open.</summary>
    public static List<string> Run(Device device, Instruction[] program)
    {
        var world = new World(device);
        try
        {
            for (int index = 0; index < Size; index++)
            {
                world.Start(index);
            }

            List<string> trace = [.. program.Select(instruction => $"{instruction}: {world.Execute(instruction)}; {world.Settle()}")];
            Eventually(() => device.ReadBooks() == new Books(0, world._actors.Sum(world.NodesOf), world._actors.Sum(ReferencesOf)));
            return trace;
        }
        finally
        {
            Array.ForEach(world._actors, actor => actor?.Process.Dispose());
        }
    }

    /// <summary>With the one to the manager.</summary>
    private static int ReferencesOf(Actor actor) => 1 + actor.Held.Select(held => held.Thing).Where(thing => thing.Owner != actor).Distinct().Count();

    private int NodesOf(Actor actor) => _actors.Where(other => other != actor).SelectMany(other => other.Held.Select(held => held.Thing))
        .Where(thing => thing.Owner == actor).Append(actor.Registered).Distinct().Count();

    private void Start(int index)
    {
        Actor actor = _actors[index] = new Actor(_device.OpenRaw(new BinderEndpointOptions { AndroidVersion = AndroidVersion.Android14, MaxThreads = 0 }));
        actor.Process.StartThreadPool();
        actor.Process.Services.Add($"actor{index}", actor.Registered = new Thing(actor, ++_lastId));
        actor.Keep(actor.Registered, actor.Registered);
        for (int other = 0; other < Size; other++)
        {
            if (other != index && _actors[other] is { } neighbour)
            {
                actor.Keep(actor.Process.Services.Get($"actor{other}"), neighbour.Registered);
                neighbour.Keep(neighbour.Process.Services.Get($"actor{index}"), actor.Registered);
            }
        }
    }

    private BinderStatus Execute(Instruction instruction)
    {
        Actor actor = _actors[instruction.Process];
        (Holding target, Holding argument) = (actor.Pick(instruction.First), actor.Pick(instruction.Second));
        switch (instruction.Operation)
        {
            case Operation.Create:
                var made = new Thing(actor, ++_lastId);
                actor.Keep(made, made);
                break;
            case Operation.Drop when target.Thing != actor.Registered:
                actor.Held.Remove(target);
                target.Binder.Dispose();
                _links.ForEach(link => link.IsCancelled |= link.Holding == target && link.Notices == 0);
                break;
            case Operation.Link:
                var added = new Link(actor, target);
                _links.Add(added);
                target.Binder.LinkToDeath(added.Notify);
                break;
            case Operation.Restart:
                Restart(instruction.Process);
                break;
            case not Operation.Drop:
                return Send(instruction, actor, target, argument);
        }

        return BinderStatus.Ok;
    }

    private void Restart(int index)
    {
        Actor dying = _actors[index];
        _links.ForEach(link => link.IsCancelled |= link.Actor == dying && link.Notices == 0);

        // The kernel releases a process a moment after it has closed.
        Actor neighbour = _actors[(index + 1) % Size];
        using IBinder witness = neighbour.Process.Services.Get($"actor{index}");
        dying.Process.Dispose();
        Eventually(() => witness.Ping() == BinderStatus.DeadObject);

        // Its handle number is free again before the successor is looked up.
        witness.Dispose();
        Start(index);
    }

    private static BinderStatus Send(Instruction instruction, Actor actor, Holding target, Holding argument)
    {
        Actor receiver = target.Thing.Owner;
        Operation operation = instruction.Operation;
        using ParcelWriter data = target.Binder.CreateParcel();
        data.WriteInt32(instruction.Second);
        data.WriteNullableBinder(operation is Operation.Fetch or Operation.Call ? null : argument.Binder);
        BinderStatus status = target.Binder.TryTransact((uint)operation, data, out ParcelReader reply, operation == Operation.Post ? OneWay : default);
        using (reply)
        {
            Assert.Equal(receiver.IsDead ? BinderStatus.DeadObject : BinderStatus.Ok, status);
            if (status != BinderStatus.Ok)
            {
                return status;
            }

            if (operation == Operation.Post)
            {
                // With one serving thread, this is answered only after the one-way call has run and its buffer is freed.
                target.Binder.Ping();
            }
            else
            {
                Assert.Equal(target.Thing.Id, reply.ReadInt32());
            }

            if (operation == Operation.Fetch)
            {
                actor.Keep(reply.ReadBinder(), receiver.Pick(instruction.Second).Thing);
            }
            else if (operation is Operation.Give or Operation.Post)
            {
                receiver.Keep(receiver.Arrived, argument.Thing);
            }
        }

        return status;
    }

    private string Settle()
    {
        Func<bool> agrees = () => _links.All(link => link.Notices == (link.Holding.Thing.Owner != link.Actor && link.Holding.Thing.Owner.IsDead && !link.IsCancelled ? 1 : 0))
            && _actors.All(actor => actor.Process.LocalObjects.Count == NodesOf(actor) && actor.Process.Runtime.LiveProxies == ReferencesOf(actor));
        Assert.True(SpinWait.SpinUntil(agrees, Patience), "The objects, references or death notices are not the model's.");
        return string.Join(" | ", _actors.Select(actor => string.Join(' ', actor.Held.Select(held => $"{held.Thing.Id}@{actor.Process.GetHandle(held.Binder)}"))));
    }

    private sealed class Holding(IBinder binder, Thing thing)
    {
        public IBinder Binder => binder;

        public Thing Thing => thing;
    }

    private sealed class Link(Actor actor, Holding holding)
    {
        private int _notices;

        public Actor Actor => actor;

        public Holding Holding => holding;

        public int Notices => Volatile.Read(ref _notices);

        public bool IsCancelled { get; set; }

        public void Notify() => Interlocked.Increment(ref _notices);
    }

    private sealed class Actor(ProcessState process)
    {
        public ProcessState Process => process;

        public bool IsDead => process.Connection.IsShutDown;

        public Thing Registered { get; set; }

        public List<Holding> Held { get; } = [];

        public IBinder Arrived { get; set; }

        public Holding Pick(int choice) => Held[choice % Held.Count];

        public void Keep(IBinder binder, Thing thing)
        {
            Assert.Equal(thing.Owner == this, ReferenceEquals(binder, thing));
            Assert.All(Held, other => Assert.Equal(other.Thing == thing, other.Binder.Equals(binder)));
            Held.Add(new Holding(binder, thing));
        }
    }

    private sealed class Thing(Actor owner, int id) : LocalBinder("test.IThing")
    {
        public Actor Owner => owner;

        public int Id => id;

        protected override BinderStatus OnTransact(uint code, ParcelReader data, ParcelWriter reply)
        {
            int choice = data.ReadInt32();
            owner.Arrived = (Operation)code is Operation.Give or Operation.Post ? data.ReadBinder() : null;
            reply.WriteInt32(id);
            reply.WriteNullableBinder((Operation)code == Operation.Fetch ? owner.Pick(choice).Binder : null);
            return BinderStatus.Ok;
        }
    }
}
