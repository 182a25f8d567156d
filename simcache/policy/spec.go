package policy

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Spec names a policy and sets its parameters.
type Spec struct {
	// Name is a registered name, after any admission rules: "lru", "2hc+lru".
	Name string
	// Params holds values as text. A name sets that parameter in every part of
	// the policy that has it; "part.name" sets it in one.
	Params map[string]string
}

// String returns the spec as it is written on a command line.
func (s Spec) String() string {
	text := s.Name
	for _, name := range slices.Sorted(maps.Keys(s.Params)) {
		text += " " + name + "=" + s.Params[name]
	}
	return text
}

// A part is one policy of a composition.
type part struct {
	Definition
	preset map[string]string // parameters that the name itself sets
}

// nHitName matches the names that carry N: 3hc is 2hc with n=3.
var nHitName = regexp.MustCompile(`^(\d+)(hc.*)$`)

func (s Spec) parts() ([]part, error) {
	known := Definitions()
	names := strings.Split(s.Name, "+")
	parts := make([]part, len(names))
	for i, name := range names {
		p := &parts[i]
		var ok bool
		p.Definition, ok = find(known, name)
		if m := nHitName.FindStringSubmatch(fold(name)); !ok && m != nil {
			p.Definition, ok = find(known, "2"+m[2])
			p.Name, p.preset = m[1]+strings.TrimPrefix(p.Name, "2"), map[string]string{"n": m[1]}
		}
		last := i == len(names)-1
		if !last && p.Kind != Admission {
			// AdaptSize is both a policy and the rule within it.
			p.Definition, ok = find(known, name+admissionSuffix)
		}
		switch {
		case !ok && last:
			return nil, fmt.Errorf("unknown policy %q; valid: %s", name, listNames(known, false))
		case !ok:
			return nil, fmt.Errorf("unknown admission rule %q; valid: %s", name, listNames(known, true))
		case last && p.Kind == Admission:
			return nil, fmt.Errorf("%s is an admission rule; put a policy behind it, as in %s+lru", p.Name, s.Name)
		case last && i > 0 && (p.New == nil || p.Kind == Model):
			return nil, fmt.Errorf("%s takes no admission rule", p.Name)
		}
	}
	return parts, nil
}

const admissionSuffix = "-admission"

func listNames(known []Definition, admission bool) string {
	var names []string
	for _, d := range known {
		if (d.Kind == Admission) == admission {
			names = append(names, d.Name)
		}
	}
	return strings.Join(names, ", ")
}

// param returns the parameter of p that name refers to.
func (p part) param(name string) (Param, bool) {
	if owner, rest, qualified := strings.Cut(name, "."); qualified {
		self := Definition{Name: strings.TrimSuffix(p.Name, admissionSuffix), Aliases: p.Aliases}
		if _, ok := find([]Definition{self}, owner); !ok {
			return Param{}, false
		}
		name = rest
	}
	for _, param := range p.Params {
		if fold(param.Name) == fold(name) {
			return param, true
		}
	}
	return Param{}, false
}

func (p part) values(given map[string]string) (Values, error) {
	values := Values{}
	for _, param := range p.Params {
		values[param.Name] = param.Default
	}
	for _, texts := range []map[string]string{p.preset, given} {
		// Qualified names come last, so that they win.
		names := slices.Sorted(maps.Keys(texts))
		slices.SortStableFunc(names, func(a, b string) int { return strings.Count(a, ".") - strings.Count(b, ".") })
		for _, name := range names {
			if param, ok := p.param(name); ok {
				var err error
				if values[param.Name], err = param.parse(texts[name]); err != nil {
					return nil, fmt.Errorf("%s parameter %s: %w", p.Name, param.Name, err)
				}
			}
		}
	}
	return values, nil
}

// Takes reports whether the policy has the named parameter.
func (s Spec) Takes(param string) bool {
	parts, _ := s.parts() // an unknown policy takes nothing
	return slices.ContainsFunc(parts, func(p part) bool { _, ok := p.param(param); return ok })
}

// Check validates the spec. It returns the definition of the whole composition,
// whose Name is the registered spelling and whose New ignores its values.
func (s Spec) Check() (Definition, error) {
	parts, err := s.parts()
	if err != nil {
		return Definition{}, err
	}
	var names, paramNames []string
	var params []Param
	values := make([]Values, len(parts))
	for i, p := range parts {
		if values[i], err = p.values(s.Params); err != nil {
			return Definition{}, err
		}
		names, params = append(names, strings.TrimSuffix(p.Name, admissionSuffix)), append(params, p.Params...)
	}
	whole := parts[len(parts)-1].Definition
	whole.Name, whole.Aliases, whole.Params = strings.Join(names, "+"), nil, params
	for _, p := range params {
		paramNames = append(paramNames, p.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Params)) {
		if len(params) == 0 {
			return Definition{}, fmt.Errorf("unknown parameter %q; %s has none", name, whole.Name)
		} else if !s.Takes(name) {
			return Definition{}, fmt.Errorf("unknown parameter %q; valid for %s: %s", name, whole.Name, strings.Join(paramNames, ", "))
		}
	}
	if whole.New != nil {
		whole.New = func(env Env, _ Values) Policy { return compose(env, parts, values) }
	}
	return whole, nil
}

// CheckOnline validates the spec, and refuses one that no live cache could run.
func (s Spec) CheckOnline() error {
	d, err := s.Check()
	if err == nil && d.Kind != Eviction {
		err = fmt.Errorf("%s is a %v that only the simulator can run", d.Name, d.Kind)
	}
	return err
}

// Sampled returns the spec that behaves on a share of the keys as s does on all.
// It returns s if that is not valid.
func (s Spec) Sampled(share float64) Spec {
	parts, _ := s.parts()
	sampled := Spec{s.Name, map[string]string{}}
	maps.Copy(sampled.Params, s.Params)
	for _, p := range parts {
		values, err := p.values(s.Params)
		if err != nil {
			return s
		}
		for _, param := range p.Params {
			if param.Unit != Count {
				continue
			}
			maps.DeleteFunc(sampled.Params, func(name, _ string) bool {
				known, ok := p.param(name)
				return ok && known == param && strings.Contains(name, ".")
			})
			scaled := max(param.Min, math.Round(values[param.Name]*share))
			sampled.Params[strings.TrimSuffix(p.Name, admissionSuffix)+"."+param.Name] = strconv.FormatFloat(scaled, 'f', 0, 64)
		}
	}
	return sampled
}

// New makes an empty cache of capacity bytes. The same seed gives the same
// decisions. evicted may be nil.
func (s Spec) New(capacity int64, seed uint64, evicted func(Handle)) (Policy, error) {
	d, err := s.Check()
	switch {
	case err != nil:
		return nil, err
	case d.New == nil:
		return nil, fmt.Errorf("%s is a bound, not a policy that can be run", d.Name)
	case capacity <= 0:
		return nil, fmt.Errorf("the cache size is %d; it must be at least 1 byte", capacity)
	case evicted == nil:
		evicted = func(Handle) {}
	}
	return d.New(Env{Capacity: capacity, Rand: rand.New(rand.NewPCG(seed, 0)), Evicted: evicted}, nil), nil
}
