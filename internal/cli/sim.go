package cli

import (
	"errors"
	"io"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cachetwin/cachetwin/internal/report"
	"github.com/cachetwin/cachetwin/internal/results"
	"github.com/cachetwin/cachetwin/simcache"
	"github.com/cachetwin/cachetwin/traces"
)

type simCommand struct {
	trace            traceFlags
	options          simcache.Options
	json, csv, table bool
}

func newSimCommand(name, path string) *cobra.Command {
	var c simCommand
	cmd := &cobra.Command{
		Use:   name + " TRACE... POLICY[,POLICY...] SIZE[,SIZE...] [name=value[,value...]...]",
		Short: "Run a trace through cache policies",
		Long: `Run a trace through cache policies.

One run prints webcachesim's line: POLICY CAPACITY VALUES REQUESTS HITS RATIO.
Lists run as a sweep, in one read of the trace, and print a table.

POLICY may be "all", and may have admission rules in front, as in 2hc+lru.
SIZE is 1000, 64MB, 32MiB, 1% of the trace's object bytes, or "auto".`,
		Example: "  " + path + " traces/test.tr LRU 1000\n  " + path + " traces/test.tr Filter 1000 n=10\n  " + path + " traces/test.tr LRU,S3FIFO,2hc+lru 1%,10%",
		RunE:    c.run,
	}
	flags := cmd.Flags()
	defineSimFlags(flags, &c.options)
	spanFlag(flags, &c.options.Interval, "interval", "also give results for each interval of this length")
	flags.BoolVar(&c.json, "json", false, "print one JSON object for each run")
	flags.BoolVar(&c.csv, "csv", false, "print CSV")
	flags.BoolVar(&c.table, "table", false, "print a table, even for one run")
	cmd.MarkFlagsMutuallyExclusive("json", "csv", "table")
	c.trace.define(flags)
	return cmd
}

func defineSimFlags(flags *pflag.FlagSet, o *simcache.Options) {
	flags.Uint64Var(&o.Seed, "seed", 1, "the seed of the random policies, and of the sample")
	spanFlag(flags, &o.Warmup, "warmup", "do not count this much of the start")
	sizeFlag(flags, &o.Overhead, "overhead", "", "bytes that each object takes beyond its size")
	durationFlag(flags, &o.TTL, "ttl", "", "how long an object stays fresh")
	durationFlag(flags, &o.OriginDelay, "origin-delay", "", "how long a fetch takes; hits within it count as delayed")
	positiveFlag(flags, &o.Rate, "rate", "", "requests a second, in place of the trace's own times")
	flags.BoolVar(&o.UnitSizes, "unit-sizes", false, "give every object the size 1")
	flags.BoolVar(&o.KeyOnly, "key-only", false, "take an id for one object even when its size changes")
	sampleFlag(flags, &o.Sample, "sample", "estimate from this share of the keys, such as 0.01")
	countFlag(flags, &o.MaxObjects, "max-objects", strconv.Itoa(traces.DefaultMaxObjects), "refuse a trace with more distinct objects")
}

// simInput returns a trace to be simulated with the options o.
func simInput(cmd *cobra.Command, t *traceFlags, paths []string, o *simcache.Options) *input {
	if o.UnitSizes {
		return t.input(cmd, paths, traces.ForReplay)
	}
	return t.input(cmd, paths, traces.ForSimulation)
}

// simulate reads the input once.
func (in *input) simulate(runs []simcache.Run, o simcache.Options) (*simcache.Report, error) {
	src, err := in.open()
	if err != nil {
		return nil, err
	}
	if !in.files()[0].Timed && o.Rate == 0 && max(o.TTL, o.OriginDelay, o.Warmup.Time, o.Interval.Time) > 0 {
		return nil, errors.New("the trace has no times; give it some with --rate")
	}
	defer in.showReading("simulating")()
	return simcache.Simulate(in.cmd.Context(), src, runs, o)
}

// capacities reads the input an extra time if a size depends on it.
func (in *input) capacities(sizes cacheSizes, o simcache.Options) ([]int64, error) {
	if !sizes.relative() {
		return sizes.resolve(0)
	}
	if err := in.allowRereading(); err != nil {
		return nil, err
	}
	survey, err := in.simulate(nil, o)
	if err != nil {
		return nil, err
	}
	return sizes.resolve(survey.ObjectBytes)
}

func (c *simCommand) run(cmd *cobra.Command, args []string) error {
	defer collectEagerly()()
	args, settings, err := splitSettings(args)
	if err = errors.Join(err, wantArgs(3, -1)(cmd, args)); err != nil {
		return err
	}
	paths, policyList, sizeList := args[:len(args)-2], args[len(args)-2], args[len(args)-1]
	specs, err := parsePolicies(policyList, settings)
	if err != nil {
		return err
	}
	sizes, err := parseSizes(sizeList)
	if err != nil {
		return err
	}
	if len(specs)*len(sizes) > maxRuns {
		return errTooManyRuns
	}
	in := simInput(cmd, &c.trace, paths, &c.options)
	defer in.close()
	capacities, err := in.capacities(sizes, c.options)
	if err != nil {
		return err
	}
	var runs []simcache.Run
	for _, capacity := range capacities {
		for _, spec := range specs {
			runs = append(runs, simcache.Run{Policy: spec, Capacity: capacity})
		}
	}
	outcome, err := in.simulate(runs, c.options)
	if err != nil {
		return err
	}
	in.reportLosses()
	s := results.NewSimulation(outcome, c.options.Sample)
	view := report.Simulation(s)
	warn(cmd, view.Warnings)
	switch out := cmd.OutOrStdout(); {
	case c.json:
		err = report.SimulationJSON(out, s)
	case c.csv:
		err = report.SimulationCSV(out, s)
	case c.table || len(specs)*len(sizes) > 1 || len(s.Starts) > 0 || c.options.OriginDelay > 0:
		err = view.WriteText(out)
	default:
		var values []string
		for _, s := range settings {
			values = append(values, s.value)
		}
		_, err = io.WriteString(out, report.ClassicLine(policyList, values, s.Runs[0]))
	}
	return failed(err)
}
