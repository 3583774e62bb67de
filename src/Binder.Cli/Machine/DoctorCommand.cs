using System.Text.Json.Nodes;
using Binder.Cli.Terminal;
using Spectre.Console;

namespace Binder.Cli.Machine;

using Command = System.CommandLine.Command;

internal static class DoctorCommand
{
    public static Command Create() => new Command("doctor",
        "Finds out why Binder does not work here, and says how to fix it. Exits with 1 if there is a problem.\nExample: binderctl doctor -a /dev/vndbinder").Runs(Run);

    private static int Run(Invocation invocation)
    {
        invocation.DefaultTimeout = TimeSpan.FromSeconds(2);
        List<Finding> findings = new Doctor(new KernelFacts(), invocation.Address, () => invocation.Endpoint).Examine();
        bool isHealthy = findings.TrueForAll(finding => finding.Verdict != Verdict.Problem);
        if (invocation.WantsJson)
        {
            Output.Line(Json.Format(new JsonObject
            {
                ["address"] = invocation.Address,
                ["ok"] = isHealthy,
                ["checks"] = Json.ArrayOf(findings.Select(finding =>
                    new JsonObject { ["name"] = finding.Check, ["result"] = NameOf(finding.Verdict), ["detail"] = finding.Detail, ["fix"] = finding.Fix })),
            }));
        }
        else
        {
            Show(findings);
        }

        return isHealthy ? ExitCode.Success : ExitCode.Failure;
    }

    private static string NameOf(Verdict verdict) => verdict.ToString().ToLowerInvariant();

    private static void Show(List<Finding> findings)
    {
        var table = new TextTable("CHECK", "RESULT", "DETAIL");
        foreach (Finding finding in findings)
        {
            Color colour = finding.Verdict switch { Verdict.Ok => Color.Green, Verdict.Note => Color.Olive, _ => Color.Red };
            table.Add(finding.Check, new Cell(NameOf(finding.Verdict), colour), finding.Detail);
        }

        table.Print();

        // Outside the table, where a command is not wrapped and can be copied.
        foreach (Finding finding in findings.Where(finding => finding.Fix is not null))
        {
            Output.Line($"\n{(finding.Verdict == Verdict.Problem ? $"To fix the {finding.Check}" : $"To use {finding.Check}")}:\n  {SafeText.Line(finding.Fix!)}");
        }
    }
}
