using System.CommandLine;
using System.Text.Json.Nodes;
using Binder.Aidl.Semantics;
using Binder.Cli.Aidl;
using Binder.Cli.Parcels;
using Binder.Cli.Terminal;
using Binder.Cli.Values;

namespace Binder.Cli.Calls;

using Command = System.CommandLine.Command;

internal static class CallCommand
{
    private static readonly Argument<string> s_method =
        new Argument<string>("METHOD") { Description = "A transaction code, or with --aidl the name of a method." }.NotAnOption();

    private static readonly Option<string> s_types = new("--as") { Description = "With a code, decode the reply as 'parcel decode' does.", HelpName = "TYPES" };

    private static readonly Option<bool> s_oneWay = new("--oneway") { Description = "With a code, send the call and wait for no reply.", Arity = ArgumentArity.Zero };

    public static Command Create() => new Command("call",
        "Calls a service.\nExample: binderctl call sample.store 2 s16 colour\nExample: binderctl call sample.store get '[\"colour\"]' --aidl IStore.aidl")
    {
        Invocation.NameArgument, s_method, Request.WordsArgument, TypeCatalog.FilesOption, AidlCommand.RootsOption, s_types, s_oneWay,
    }.Runs(Run);

    private static int Run(Invocation invocation)
    {
        ParseResult parsed = invocation.Parsed;
        var catalog = TypeCatalog.Load(parsed);
        Field[]? fields = parsed.GetValue(s_types) is { } types ? Field.ParseList(types, catalog) : null;
        var request = Request.Parse(invocation, parsed.GetRequiredValue(s_method), catalog);
        bool oneWay = parsed.GetValue(s_oneWay);
        if (request.Method is not null ? fields is not null || oneWay : fields is not null && oneWay)
        {
            throw new UsageException("--as and --oneway are for a call by code, and do not go together.");
        }

        using ParcelWriter data = request.Write();
        using ParcelReader reply = request.Service.Transact(request.Code, data, new CallOptions { OneWay = request.Method?.IsOneway ?? oneWay });
        RemoteException? exception = request.ExceptionIn(reply);
        if (request.Method is { } method)
        {
            ShowTyped(invocation, method, reply, new ValueReader(catalog), exception);
        }
        else
        {
            ShowRaw(invocation, reply, new ValueReader(catalog), exception is null ? fields : null);
        }

        return exception is null ? ExitCode.Success : throw exception;
    }

    private static void ShowRaw(Invocation invocation, ParcelReader reply, ValueReader values, Field[]? fields)
    {
        if (invocation.WantsJson)
        {
            string hex = Convert.ToHexStringLower(reply.BorrowBytes());
            Output.Line(Json.Format(new JsonObject { ["hex"] = hex, ["values"] = fields is null ? null : ParcelDump.ToJson(reply, values, fields) }));
        }
        else if (fields is null)
        {
            Output.Line(ServiceOutput.Format(reply.ToArray()));
        }
        else
        {
            ParcelDump.Print(reply, values, fields);
        }
    }

    private static void ShowTyped(Invocation invocation, MethodSymbol method, ParcelReader reply, ValueReader values, RemoteException? exception)
    {
        JsonNode? status = method.IsOneway ? null : values.Read(reply, new Field("the status", AidlType.Error, WireKind.Status)).Value;
        bool hasResult = exception is null && method.ReturnType.Kind != TypeKind.Void;
        JsonNode? result = hasResult ? values.Read(reply, new Field("the result", method.ReturnType)).Value : null;
        var outputs = new JsonObject();
        foreach (ParameterSymbol parameter in method.Parameters.Where(parameter => parameter.IsOut && exception is null))
        {
            outputs[parameter.Name] = values.Read(reply, new Field(parameter.Name, parameter.Type)).Value;
        }

        if (invocation.WantsJson)
        {
            Output.Line(Json.Format(new JsonObject { ["status"] = status, ["result"] = result, ["out"] = outputs }));
            return;
        }

        if (hasResult)
        {
            Output.Line(Json.Format(result));
        }

        foreach ((string name, JsonNode? value) in outputs)
        {
            Output.Line($"{name} = {Json.Format(value)}");
        }
    }
}
