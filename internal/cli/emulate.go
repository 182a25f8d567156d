package cli

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/cachetwin/cachetwin/internal/report"
	"github.com/cachetwin/cachetwin/internal/results"
	"github.com/cachetwin/cachetwin/simcache"
	"github.com/cachetwin/cachetwin/traces"
)

type emulateCommand struct {
	trace              traceFlags
	options            simcache.EmulateOptions
	output             resultFlags
	tiers, experiments []string
	customer, dat      string
}

func newEmulateCommand() *cobra.Command {
	var c emulateCommand
	cmd := &cobra.Command{
		Use:   "emulate LOG... --tier ADMISSION+EVICTION:SIZE [--tier ...]",
		Short: "Run production logs through a tiered cache",
		Long: `Run production logs through a tiered cache, and report on each interval, tier
and customer, beside a perfect cache and the log's own hits.

A tier is POLICY:SIZE, then optionally ":" and a list of the policy's name=value
parameters and of "inclusive", which admits only what the tier below holds.
Here 2hc is the rotating form; 2hc_plain is the other.`,
		Example: "  cachetwin emulate traces/test.tr --tier lru:1KB:inclusive --tier 2hc+lru:20KB --dat out.dat\n" +
			"  cachetwin emulate traces/test.tr --experiment lru:1KB/lru:20KB --experiment s3fifo:21KB",
		Args: wantArgs(1, -1),
		RunE: c.run,
	}
	flags, o := cmd.Flags(), &c.options
	flags.StringArrayVar(&c.tiers, "tier", nil, "add a `tier` below those before it")
	flags.StringArrayVar(&c.experiments, "experiment", nil, "run these `tiers`, parted by /, side by side with the others")
	flags.StringVar(&c.customer, "customer", "", "the `rule` for customers: host, edgio, none, or a path segment's number (default edgio for its logs, else host)")
	flags.StringSliceVar(&o.Bypass, "bypass", nil, "exempt these `customers` from N-hit admission")
	durationFlag(flags, &o.Interval, "interval", "15m", "the time between reports")
	spanFlag(flags, &o.Warmup, "warmup", "do not count this much of the start")
	flags.BoolVar(&o.KeyOnly, "key-only", false, "take a key for one object even when its size changes (default for Edgio logs)")
	flags.Uint64Var(&o.Seed, "seed", 1, "the seed of the random policies")
	countFlag(flags, &o.MaxObjects, "max-objects", strconv.Itoa(traces.DefaultMaxObjects), "refuse a log with more distinct objects")
	flags.StringVar(&c.dat, "dat", "", "write the Edgio emulator's lines to this `file`; several experiments write FILE-1, FILE-2 and so on")
	c.output.define(cmd, true)
	c.trace.define(flags)
	return cmd
}

func (c *emulateCommand) parseExperiments(cmd *cobra.Command) (experiments [][]tierArg, err error) {
	lists := c.experiments
	if len(c.tiers) > 0 {
		lists = append([]string{strings.Join(c.tiers, "/")}, lists...)
	}
	if len(lists) == 0 {
		return nil, usageError(cmd, "--tier or --experiment is needed")
	}
	if c.options.Interval < time.Second {
		return nil, errors.New("the interval must be a second or more")
	}
	experiments = make([][]tierArg, len(lists))
	for i, list := range lists {
		for text := range strings.SplitSeq(list, "/") {
			tier, err := parseTier(text)
			if err != nil {
				return nil, err
			}
			experiments[i] = append(experiments[i], tier)
		}
	}
	return experiments, nil
}

func (c *emulateCommand) run(cmd *cobra.Command, args []string) error {
	defer collectEagerly()()
	experiments, err := c.parseExperiments(cmd)
	if err != nil {
		return err
	}
	out := c.output.open(cmd, args...)
	defer out.discard()
	var dats []*outputFile
	for i := 0; i < len(experiments) && c.dat != ""; i++ {
		path, extension := c.dat, filepath.Ext(c.dat)
		if len(experiments) > 1 && path != "-" {
			path = fmt.Sprintf("%s-%d%s", strings.TrimSuffix(path, extension), i+1, extension)
		}
		dats = append(dats, out.whole(path))
	}
	if out.err != nil {
		return out.err
	}
	in := c.trace.input(cmd, args, traces.ForSimulation)
	defer in.close()
	emulations, err := c.emulate(in, experiments)
	if err != nil {
		return err
	}
	in.reportLosses()
	file := c.output.newResult(cmd, in, "emulate", c.options.Seed)
	for i, e := range emulations {
		if file.Emulations = append(file.Emulations, results.NewEmulation(e)); dats != nil {
			err = errors.Join(err, failed(report.WriteDat(dats[i], file.Emulations[i])))
		}
	}
	for _, name := range c.options.Bypass {
		if _, seen := emulations[0].Total.Customers[name]; !seen {
			warn(cmd, []string{fmt.Sprintf("--bypass names %q, but the log has no such customer.", name)})
		}
	}
	return errors.Join(err, c.output.finish(out, file))
}

func (c *emulateCommand) emulate(in *input, args [][]tierArg) ([]simcache.Emulation, error) {
	relative := slices.ContainsFunc(slices.Concat(args...), func(t tierArg) bool { return t.size.relative() })
	if relative {
		if err := in.allowRereading(); err != nil {
			return nil, err
		}
	}
	in.options.Details = true
	src, err := in.openFor(simcache.Options{Warmup: c.options.Warmup})
	if err != nil {
		return nil, err
	}
	o, rule := c.options, "host"
	if in.files()[0].Format == "edgio" {
		o.Sort, o.KeyOnly, rule = true, o.KeyOnly || !in.cmd.Flags().Changed("key-only"), "edgio"
	}
	if o.Customer, err = parseCustomer(cmp.Or(c.customer, rule)); err != nil {
		return nil, err
	}
	survey := &simcache.Report{}
	if relative {
		if survey, err = in.simulate(nil, simcache.Options{KeyOnly: o.KeyOnly, MaxObjects: o.MaxObjects}); err == nil {
			src, err = in.open()
		}
		if err != nil {
			return nil, err
		}
	}
	experiments := make([][]simcache.Tier, len(args))
	for i, tiers := range args {
		for _, t := range tiers {
			if t.Capacity, err = t.size.resolveOne(survey.ObjectBytes); err != nil {
				return nil, err
			}
			experiments[i] = append(experiments[i], t.Tier)
		}
	}

	sources := func(yield func(traces.Source, error) bool) { yield(src, nil) }
	progress := in.reader.Progress
	if o.Sort && len(in.files()) > 1 {
		sources, progress = in.inGroups()
	}
	stop := showProgress(in.cmd, func() (float64, string) { return progress(), "emulating" })
	defer stop()
	emulations, err := simcache.Emulate(in.cmd.Context(), sources, experiments, o)
	if stop(); errors.Is(err, traces.ErrEmpty) {
		in.reportLosses()
	}
	return emulations, err
}

// inGroups reads Edgio logs a timestamp at a time, and accounts for them as one trace.
func (in *input) inGroups() (_ iter.Seq2[traces.Source, error], progress func() float64) {
	var paths []string
	for _, f := range in.files() {
		paths = append(paths, f.Path)
	}
	groups := edgioOrder(paths)
	var done atomic.Int64
	return func(yield func(traces.Source, error) bool) {
		in.complete = &traces.Summary{Skipped: map[string]int64{}}
		for _, group := range groups {
			reader, err := traces.Open(group, in.options)
			if err != nil {
				yield(nil, err)
				return
			}
			more, s := yield(reader, nil), reader.Summary()
			if _ = reader.Close(); !more {
				return
			}
			all := in.complete
			all.Requests, all.Checksum, all.FirstMalformed = all.Requests+s.Requests, 31*all.Checksum+s.Checksum, cmp.Or(all.FirstMalformed, s.FirstMalformed)
			for reason, n := range s.Skipped {
				all.Skipped[reason] += n
			}
			done.Add(1)
		}
	}, func() float64 { return float64(done.Load()) / float64(len(groups)) }
}
