package policy

import "math"

// An objectGroup stands for objects of like request rate and size. The model is
// solved for a thousand or so groups instead of for millions of objects.
type objectGroup struct{ objects, rate, size float64 }

// A grouping has four groups to each doubling of rate, from 1/16, and of size.
type grouping struct{ sums []objectGroup }

const groupsPerAxis = 4 * 52

func quarterOctave(x float64) int {
	// The exponent, and the first two bits of the mantissa.
	return min(max(int(math.Float64bits(x)>>50)-4*1023, 0), groupsPerAxis-1)
}

func (g *grouping) add(rate, size float64) {
	at := quarterOctave(16*rate)*groupsPerAxis + quarterOctave(size)
	if at >= len(g.sums) {
		g.sums = append(g.sums, make([]objectGroup, at+1-len(g.sums))...)
	}
	sum := &g.sums[at]
	sum.objects, sum.rate, sum.size = sum.objects+1, sum.rate+rate, sum.size+size
}

func (g *grouping) means() (groups []objectGroup) {
	for _, sum := range g.sums {
		if sum.objects > 0 {
			groups = append(groups, objectGroup{sum.objects, sum.rate / sum.objects, sum.size / sum.objects})
		}
	}
	return groups
}

// modelledHits returns the hits in an interval when admission has the given scale.
//
// In the paper's Markov model, an object that is admitted with probability a, and
// pushed out after a time T without a request, is in the cache with odds
// a·(e^(rate·T) - 1). T is the time at which the cache is just full.
func modelledHits(groups []objectGroup, capacity, scale float64) float64 {
	admitted := make([]float64, len(groups))
	for i, g := range groups {
		admitted[i] = math.Exp(-g.size / scale)
	}
	// Bisect on log2 T, in intervals.
	low, high := -30.0, 30.0
	for range 20 {
		stay, bytes := math.Exp2((low+high)/2), 0.0
		for i, g := range groups {
			bytes += g.objects * g.size * chance(admitted[i], math.Exp(min(g.rate*stay, 300)))
		}
		if bytes > capacity {
			high = (low + high) / 2
		} else {
			low = (low + high) / 2
		}
	}
	hits := 0.0
	for i, g := range groups {
		hits += g.objects * g.rate * chance(admitted[i], padeExp(g.rate*math.Exp2(low)))
	}
	return hits
}

// chance turns the odds admitted·(growth - 1) into a probability.
func chance(admitted, growth float64) float64 {
	if odds := admitted * (growth - 1); odds != -1 {
		return min(max(odds/(1+odds), 0), 1)
	}
	return 0
}

// padeExp is the [4/3] Padé approximant of e^x, by which webcachesim counts hits.
// Published results depend on it: it stops growing for popular objects, and so
// rules out the tiny scales under which the exact model waits for ever to admit
// them. With e^x itself, hit ratios come out one to four points lower.
func padeExp(x float64) float64 {
	return (1 + x*(4./7+x*(1./7+x*(2./105+x/840)))) / (1 - x*(3./7-x*(1./14-x/210)))
}

// bestScale searches a coarse grid of log2(scale), and then narrows in on its
// best point by golden sections.
func bestScale(groups []objectGroup, capacity float64, steps int) float64 {
	const gridStep = 2
	hits := func(x float64) float64 { return modelledHits(groups, capacity, math.Exp2(x)) }
	top := math.Log2(capacity)
	best, most := top, 0.0
	for x := top; x >= 0; x -= gridStep {
		if h := hits(x); h > most {
			best, most = x, h
		}
	}
	low, high := max(0, best-gridStep), min(top, best+gridStep)
	left, right := high-(high-low)/math.Phi, low+(high-low)/math.Phi
	leftHits, rightHits := hits(left), hits(right)
	for range steps {
		if leftHits > rightHits {
			high, right, rightHits = right, left, leftHits
			left = high - (high-low)/math.Phi
			leftHits = hits(left)
		} else {
			low, left, leftHits = left, right, rightHits
			right = low + (high-low)/math.Phi
			rightHits = hits(right)
		}
	}
	return math.Exp2((low + high) / 2)
}
