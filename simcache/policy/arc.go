package policy

func init() {
	Register(Definition{
		Name: "ARC", Doc: "balances recency and frequency by where evicted objects return",
		New: func(env Env, _ Values) Policy { return &arc{queues: newQueues(), Env: env} },
	})
}

// The paper calls these T1, T2, B1 and B2.
const (
	arcOnce queue = iota + 1
	arcAgain
	arcOnceGhost
	arcAgainGhost
)

// arcHistory bounds each list of ghosts, in multiples of the capacity.
const arcHistory = 8

// An arc follows Megiddo and Modha, FAST 2003, with bytes in place of pages. As in
// libCacheSim, the target moves by the paper's step whatever the object's size.
type arc struct {
	queues
	Env
	target float64 // for the bytes of arcOnce
}

func (c *arc) Lookup(r *Request) bool {
	if q := c.node(r.Handle).queue(); q != arcOnce && q != arcAgain {
		return false
	}
	c.move(arcAgain, r.Handle)
	return true
}

func (c *arc) Admit(r *Request) bool {
	was := c.node(r.Handle).queue()
	once, again := float64(max(1, c.bytes[arcOnceGhost])), float64(max(1, c.bytes[arcAgainGhost]))
	to := arcAgain
	switch was {
	case arcOnceGhost:
		c.target = min(c.target+max(again/once, 1), float64(c.Capacity))
	case arcAgainGhost:
		c.target = max(c.target-max(once/again, 1), 0)
	default:
		to = arcOnce
	}
	c.Remove(r.Handle)
	for c.bytes[arcOnce]+c.bytes[arcAgain]+r.Size > c.Capacity {
		if was == 0 && !c.trimHistory(r.Size) {
			c.Evicted(c.drop(arcOnce))
		} else {
			c.replace(was == arcAgainGhost)
		}
	}
	c.push(to, r.Handle, r.Size)
	// One ghost out for each one in bounds their number, but not their bytes.
	c.trim(arcOnceGhost, c.share(arcHistory))
	c.trim(arcAgainGhost, c.share(arcHistory))
	return true
}

// trimHistory makes room for a ghost, and reports whether there is any.
func (c *arc) trimHistory(incoming int64) bool {
	once := c.bytes[arcOnce] + c.bytes[arcOnceGhost]
	if once+incoming <= c.Capacity {
		if (once+c.bytes[arcAgain]+c.bytes[arcAgainGhost])/2 >= c.Capacity && !c.empty(arcAgainGhost) {
			c.drop(arcAgainGhost)
		}
		return true
	}
	if c.empty(arcOnceGhost) {
		return false
	}
	c.drop(arcOnceGhost)
	return true
}

func (c *arc) replace(favourAgain bool) {
	from, to := arcAgain, arcAgainGhost
	once := float64(c.bytes[arcOnce])
	if once > 0 && (once > c.target || once == c.target && favourAgain) || c.empty(arcAgain) {
		from, to = arcOnce, arcOnceGhost
	}
	h := c.oldest(from)
	c.move(to, h)
	c.Evicted(h)
}
