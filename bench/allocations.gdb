# Prints the type and the callers of each object that "binder-latency allocations embedded:NAME" allocates while it counts.
set pagination off
set print thread-events off
handle all nostop noprint pass

# Each reading of the counters calls this twice, for the client and for the server. The third reading starts the count.
break RhGetTotalAllocatedBytesPrecise
ignore 1 5
run

break RhpNewFast
break RhpNewFinalizable
break RhpNewArrayFast
break RhpNewPtrArrayFast
break RhNewString
commands 2-6
  silent
  echo @new\040
  info symbol $rdi
  backtrace 8
  continue
end

continue
kill
