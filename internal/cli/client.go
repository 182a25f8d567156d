package cli

import (
	"errors"
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cachetwin/cachetwin/client"
	"github.com/cachetwin/cachetwin/internal/report"
	"github.com/cachetwin/cachetwin/internal/results"
	"github.com/cachetwin/cachetwin/internal/units"
	"github.com/cachetwin/cachetwin/traces"
)

type clientCommand struct {
	trace      traceFlags
	tls        tlsFlags
	options    client.Options
	logs       clientLogs
	thresholds thresholds
	verify     string
	loops      int64
	json       bool
}

func newClientCommand(path string) *cobra.Command {
	var c clientCommand
	cmd := &cobra.Command{
		Use:   "client TRACE... CONNECTIONS TARGET [THROUGHPUT_LOG HISTOGRAM_LOG]",
		Short: "Replay a trace against a live cache",
		Long: `Replay a trace against a live cache.

Each request is GET /ID, sent once and in order, to TARGET only, over at most
CONNECTIONS sockets. Without --rate or --speed they go as fast as those allow.
Latency counts from the time at which a request was due.`,
		Example: "  " + path + " traces/client.tr 20 127.0.0.1:7000 throughput.log histogram.log\n  " +
			path + " traces/client.tr 20 127.0.0.1:7000 --rate 5000 --verify traces/origin.tr --max-p99 50ms",
		Args: wantArgs(3, -1),
		RunE: c.run,
	}
	flags, o := cmd.Flags(), &c.options
	definePaceFlags(flags, o)
	durationFlag(flags, &o.Ramp, "ramp", "", "climb to --rate over this long")
	flags.Float64Var(&o.RampFrom, "ramp-from", 0, "the `rate` at which the ramp starts")
	positiveFlag(flags, &o.MaxRate, "max-rate", "", "cap an unpaced replay at this many requests a second")
	flags.Uint64Var(&o.Seed, "seed", 1, "the seed of --poisson")
	spanFlag(flags, &o.Warmup, "warmup", "send this much first without counting it")
	countFlag(flags, &o.Limit, "requests", "", "stop after this many requests, warm-up included")
	durationFlag(flags, &o.Duration, "duration", "", "stop after this long, warm-up included")
	countFlag(flags, &c.loops, "repeat", "1", "play the trace this many times")
	flags.Bool("loop", false, "play the trace until --requests, --duration or Ctrl-C")
	cmd.MarkFlagsMutuallyExclusive("loop", "repeat")
	flags.StringArrayVarP(&o.Headers, "header", "H", nil, "add a `header`, such as 'Accept-Encoding: gzip'")
	flags.StringVar(&o.Host, "host", "", "send this `name` as Host")
	flags.StringVar(&o.Prefix, "prefix", "", "put this `path` before each request's")
	flags.BoolVar(&o.URLs, "urls", false, "request a log's own URLs instead of /ID")
	flags.StringVar(&c.verify, "verify", "", "check each body's length and content against the origin's `map`")
	flags.BoolVar(&c.json, "json", false, "print the summary as one JSON object")
	c.logs.define(flags)
	c.thresholds.define(flags)
	c.tls.define(flags)
	c.trace.define(flags)
	return cmd
}

var errNoTimes = errors.New("the trace has no times for --speed to follow; use --rate")

// definePaceFlags adds the flags that client and compare share.
func definePaceFlags(flags *pflag.FlagSet, o *client.Options) {
	positiveFlag(flags, &o.Rate, "rate", "", "send this many requests a second, whatever the server does")
	flags.BoolVar(&o.Poisson, "poisson", false, "space the requests of --rate at random")
	positiveFlag(flags, &o.Speed, "speed", "", "follow the trace's own times, this many times as fast")
	durationFlag(flags, &o.Timeout, "timeout", client.DefaultTimeout.String(), "how long a request may take")
	flags.StringVar(&o.CacheHeader, "cache-header", "", "read hit or miss from this `header` only")
}

// parseArgs finds CONNECTIONS, which parts the traces from the target and the logs.
func (c *clientCommand) parseArgs(cmd *cobra.Command, args []string) (paths []string, err error) {
	for _, after := range []int{3, 1} {
		at := len(args) - after - 1
		if at < 1 {
			continue
		}
		if c.options.Connections, err = strconv.Atoi(args[at]); err == nil {
			if c.options.Target = args[at+1]; after == 3 {
				c.logs.throughputPath, c.logs.histogramPath = args[at+2], args[at+3]
			}
			return args[:at], nil
		}
	}
	return nil, usageError(cmd, "CONNECTIONS must be a whole number, and be followed by the target and by both logs or neither")
}

func (c *clientCommand) run(cmd *cobra.Command, args []string) error {
	paths, err := c.parseArgs(cmd, args)
	if err != nil {
		return err
	}
	o := &c.options
	if o.TLS, err = c.tls.config(); err != nil {
		return err
	}
	out := newOutputs(cmd, append([]string{c.verify, c.tls.caFile}, paths...)...)
	defer out.discard()
	if c.logs.open(out, o); out.err != nil {
		return out.err
	}
	in := c.trace.input(cmd, paths, traces.ForReplay)
	defer in.close()
	src, err := c.open(cmd, in)
	if err != nil {
		return err
	}

	stopProgress := showProgress(cmd, c.progress(in.reader))
	replay, runErr := measureReplay(cmd, src, o)
	if stopProgress(); replay == nil {
		return runErr
	}
	in.reportLosses()
	err = errors.Join(runErr, c.logs.finish(replay), out.commit())

	view := report.Replay(replay)
	if c.json {
		err = errors.Join(err, failed(report.ReplayJSON(cmd.OutOrStdout(), replay)))
	} else {
		err = errors.Join(err, failed(view.WriteText(cmd.OutOrStdout())))
	}
	warn(cmd, view.Warnings)
	if endless := c.loops == forever && o.Limit == 0 && o.Duration == 0; err == nil && replay.Interrupted && !endless {
		return cmd.Context().Err()
	}
	if err != nil {
		return err
	}
	return c.thresholds.judge(cmd.Flags(), replay)
}

// open returns the requests to send, and reads the map to verify against.
func (c *clientCommand) open(cmd *cobra.Command, in *input) (traces.Source, error) {
	if loop, _ := cmd.Flags().GetBool("loop"); loop {
		c.loops = forever
	}
	if c.loops > 1 {
		if err := in.allowRereading(); err != nil {
			return nil, err
		}
	}
	in.options.Details, c.options.Tick = true, in.options.TimeUnit
	src, err := in.open()
	if err != nil {
		return nil, err
	}
	if c.options.Speed > 0 && !in.files()[0].Timed {
		return nil, errNoTimes
	}
	if c.verify != "" {
		// The trace's own file must give the same keys; any other is read as it comes.
		flags := &traceFlags{}
		if c.verify == in.paths[0] {
			flags = &c.trace
		}
		if c.options.Verify, err = readCatalog(flags.input(cmd, []string{c.verify}, traces.ForOrigin)); err != nil {
			return nil, err
		}
	}
	return &looped{Source: src, reopen: in.open, left: c.loops - 1}, nil
}

// measureReplay may return both a result and the error that cut it short.
func measureReplay(cmd *cobra.Command, src traces.Source, o *client.Options) (*results.Replay, error) {
	began, used := time.Now(), cpuTime()
	result, err := client.Run(cmd.Context(), src, *o)
	if result == nil {
		return nil, err
	}
	if o.StartAt.After(began) {
		began = o.StartAt
	}
	cpu := units.Ratio(int64(cpuTime()-used), int64(time.Since(began))*int64(runtime.GOMAXPROCS(0)))
	replay := results.NewReplay(result, o)
	replay.CPU = cpu
	return replay, err
}

func (c *clientCommand) progress(reader *traces.Reader) func() (float64, string) {
	began := time.Now()
	return func() (done float64, text string) {
		total, latest := c.logs.status()
		switch o := &c.options; {
		case o.Duration > 0:
			done = time.Since(began).Seconds() / o.Duration.Seconds()
		case o.Limit > 0:
			done = units.Ratio(total.Requests, o.Limit)
		case c.loops == 1:
			done = reader.Progress()
		}
		return done, fmt.Sprintf("%s sent, %s/s, %s hits, %s errors", units.Count(total.Requests), units.Count(latest),
			units.Count(total.Hits), units.Count(total.Errors))
	}
}

// thresholds set the exit status for CI.
type thresholds struct {
	p99                 time.Duration
	errorRate, hitRatio float64
}

func (t *thresholds) define(flags *pflag.FlagSet) {
	durationFlag(flags, &t.p99, "max-p99", "", "fail if the 99th percentile of latency is above this")
	shareFlag(flags, &t.errorRate, "max-error-rate", "fail only if more than this share of the requests fail (default 0)")
	shareFlag(flags, &t.hitRatio, "min-hit-ratio", "fail if fewer than this share of the good answers are hits")
}

func (t *thresholds) judge(flags *pflag.FlagSet, r *results.Replay) error {
	var missed []string
	if rate := units.Ratio(r.Errors, r.Requests); rate > t.errorRate {
		text := fmt.Sprintf("%s of %s requests failed", units.Count(r.Errors), units.Count(r.Requests))
		if flags.Changed("max-error-rate") {
			text += fmt.Sprintf(", an error rate above %s", units.Percent(t.errorRate))
		}
		missed = append(missed, text)
	}
	if flags.Changed("max-p99") {
		if p99 := results.Summarise(r.Overall().Latency).P99; p99 > int64(t.p99) {
			missed = append(missed, fmt.Sprintf("p99 latency is %s, above %v", units.Duration(p99), t.p99))
		}
	}
	if ratio := units.Ratio(r.Hits, r.OK); ratio < t.hitRatio && r.Hits+r.Misses == 0 {
		missed = append(missed, "the hit ratio is unknown, as no answer was labelled")
	} else if ratio < t.hitRatio {
		missed = append(missed, fmt.Sprintf("the hit ratio is %s, below %s", units.Percent(ratio), units.Percent(t.hitRatio)))
	}
	if r.Abandoned {
		missed = append(missed, "not every request was sent")
	}
	if missed == nil {
		return nil
	}
	return failed(errors.New(strings.Join(missed, "; ")))
}
