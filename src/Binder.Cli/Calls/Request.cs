using System.CommandLine;
using Binder.Aidl.Semantics;
using Binder.Aidl.Syntax;
using Binder.Cli.Parcels;
using Binder.Cli.Values;

namespace Binder.Cli.Calls;

/// <summary>A call as the command line describes it, with its service found.</summary>
/// <param name="Service">The target, which the endpoint releases.</param>
/// <param name="Descriptor">For the token; null for none.</param>
/// <param name="Code">The transaction.</param>
/// <param name="Arguments">Each writes some of the request.</param>
internal sealed record Request(IBinder Service, string? Descriptor, uint Code, IReadOnlyList<Action<ParcelWriter>> Arguments)
{
    public static Argument<string[]> WordsArgument { get; } = new("ARGS")
    {
        Description = $"After a code, any of: {RawArguments.Syntax} After a method, a JSON array, or - to read one from standard input.",
    };

    /// <summary>Null for a call by code.</summary>
    public MethodSymbol? Method { get; init; }

    public string Label => Method is null ? $"Call {Code}" : $"{Descriptor}.{Method.Name}";

    public static Request Parse(Invocation invocation, string method, TypeCatalog catalog)
    {
        string name = invocation.Name;
        string[] words = invocation.Parsed.GetValue(WordsArgument) ?? [];
        if (method is [>= '0' and <= '9', ..])
        {
            uint code = RawArguments.Integer<uint, uint>(method);
            List<Action<ParcelWriter>> arguments = RawArguments.Parse(words);
            IBinder target = invocation.Find(name);
            return new Request(target, target.GetInterfaceDescriptor() is { Length: > 0 } descriptor ? descriptor : null, code, arguments);
        }

        if (catalog.Types.Count == 0)
        {
            throw new UsageException($"'{method}' is not a transaction code. To call a method by its name, add --aidl FILE.");
        }

        string json = words switch
        {
            [] => "[]",
            [var only] => ParcelCommand.ValuesIn(only),
            _ => throw new UsageException("A method takes its arguments as one JSON array, in quotes: '[1, \"two\"]'."),
        };
        IBinder service = invocation.Find(name);
        TypeSymbol type = InterfaceOf(service.GetInterfaceDescriptor(), name, catalog);
        MethodSymbol symbol = type.Methods.Find(other => other.Name == method) ??
            throw new UsageException($"{type.FullName} has no method '{method}'. It has: {string.Join(", ", type.Methods.Select(other => other.Name))}.");
        var writer = new ValueWriter(catalog, invocation.Find);
        return new Request(service, type.Descriptor, symbol.Code, [data => writer.WriteAll(data, Inputs(symbol), json)]) { Method = symbol };
    }

    /// <summary>The caller disposes it.</summary>
    public ParcelWriter Write()
    {
        ParcelWriter data = Descriptor is null ? Service.CreateParcel() : Service.CreateRequest(Descriptor, Method?.Name);
        foreach (Action<ParcelWriter> write in Arguments)
        {
            write(data);
        }

        return data;
    }

    /// <summary>The exception in a reply, if any. The reply to a code need not start with a status, so it counts only if it is nothing but one.</summary>
    public RemoteException? ExceptionIn(ParcelReader reply)
    {
        if (Descriptor is null || reply.Length == 0)
        {
            return null;
        }

        try
        {
            if (reply.TryReadInt32(out int first) != BinderStatus.Ok || first >= 0)
            {
                return null;
            }

            reply.Position = 0;
            ReplyStatus status = reply.ReadStatus();
            return !status.IsOk && (Method is not null || reply.Remaining == 0) ? RemoteException.From(status, Label) : null;
        }
        catch (ParcelException)
        {
            return null;
        }
        finally
        {
            reply.Position = 0;
        }
    }

    /// <summary>An <c>out</c> array sends its length, and any other <c>out</c> parameter nothing.</summary>
    private static Field[] Inputs(MethodSymbol method) =>
    [
        .. method.Parameters.Where(parameter => parameter.IsIn || parameter.SendsLength).Select(parameter =>
            parameter.IsIn ? new Field(parameter.Name, parameter.Type) : new Field($"the length of {parameter.Name}", new AidlType(TypeKind.Int))),
    ];

    private static TypeSymbol InterfaceOf(string descriptor, string name, TypeCatalog catalog)
    {
        TypeSymbol[] interfaces = [.. catalog.Types.Where(type => type.Kind == DeclarationKind.Interface)];

        // An object need not say what it is.
        TypeSymbol? found = Array.Find(interfaces, type => descriptor.Length == 0 ? type.File.IsInput : type.Descriptor == descriptor);
        return found ?? throw new FailureException(
            $"'{name}' has the interface '{descriptor}', and the AIDL declares {string.Join(", ", interfaces.Select(type => type.Descriptor).DefaultIfEmpty("none"))}.");
    }
}
