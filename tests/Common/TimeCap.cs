using System.Collections.Concurrent;
using System.Diagnostics;
using System.Reflection;
using Xunit.v3;

[assembly: Binder.Tests.TimeCap]

namespace Binder.Tests;

/// <summary>Ends the run when a test hangs or spins, and names it. Nothing else can stop a thread that is inside the code under test.</summary>
[AttributeUsage(AttributeTargets.Assembly)]
internal sealed class TimeCapAttribute : BeforeAfterTestAttribute
{
    private static readonly TimeSpan s_cap = TimeSpan.FromMinutes(5);
    private static readonly ConcurrentDictionary<IXunitTest, Timer> s_running = new();

    public override void Before(MethodInfo methodUnderTest, IXunitTest test) => s_running[test] = new Timer(
        _ => Environment.FailFast($"{test.TestDisplayName} ran for over {s_cap}."), null, Debugger.IsAttached ? Timeout.InfiniteTimeSpan : s_cap, Timeout.InfiniteTimeSpan);

    public override void After(MethodInfo methodUnderTest, IXunitTest test)
    {
        if (s_running.TryRemove(test, out Timer timer))
        {
            timer.Dispose();
        }
    }
}
