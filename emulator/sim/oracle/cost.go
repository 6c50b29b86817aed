package oracle

import (
	"slices"
	"time"
)

const (
	// While everything works, a user's made-up tokens may cost this many calls to Play each, and as many writes.
	costPerToken = 10
	// A made-up token is kept this long after Play first denied it.
	keepUnknown = day
	// An instance may ration its calls for this long after one that was for nothing.
	rationFor = 2 * time.Minute
)

// bill is what one account's made-up tokens have cost, later sweeps included.
type bill struct {
	account               string
	tokens, calls, writes int
}

// madeUpToken is a token that Play never issued.
type madeUpToken struct {
	id       string
	bill     *bill
	stored   bool
	deniedAt time.Time
}

// cost is one call to Play, or one commit.
type cost struct {
	token         *madeUpToken
	calls, writes int
}

// madeUp is all such tokens.
type madeUp struct {
	tokens []*madeUpToken
	byID   map[string]*madeUpToken
}

func (o *Oracle) isMadeUp(token string) bool { return token != "" && o.byID[Hash(token)] == nil }

func (o *Oracle) madeUpSent(sender *customer, token string) {
	t := &madeUpToken{id: Hash(token), bill: &sender.bill}
	t.bill.account, t.bill.tokens = sender.id, t.bill.tokens+1
	o.madeUp.tokens, o.madeUp.byID[t.id] = append(o.madeUp.tokens, t), t
}

func (o *Oracle) madeUpFetched(r *Request, token string) {
	r.costs, o.wastedAt = append(r.costs, cost{token: o.madeUp.byID[Hash(token)], calls: 1}), o.now()
}

// madeUpCommitted charges a whole commit to the made-up token that caused it.
func (o *Oracle) madeUpCommitted(r *Request, docs []Document) {
	cause := o.madeUp.byID[Hash(r.Token)]
	for _, doc := range docs {
		if t := o.madeUp.byID[doc.ID]; t != nil {
			t.stored, cause = doc.Fields != nil, t
		}
	}
	if cause != nil {
		r.costs = append(r.costs, cost{token: cause, writes: len(docs)})
	}
}

// charge bills a handler that has ended. One that met a fault is free, since its work has to be repeated, and so is one that a fault started.
func (o *Oracle) charge(r *Request) {
	if r.troubled || r.Duplicate {
		return
	}
	for _, c := range r.costs {
		t := c.token
		if c.calls > 0 {
			t.deniedAt = first(t.deniedAt, o.now())
		}
		t.bill.calls, t.bill.writes = t.bill.calls+c.calls, t.bill.writes+c.writes
		o.checkBill(t.bill)
	}
}

func (o *Oracle) checkBill(b *bill) {
	if o.compared[BoundedCost]++; max(b.calls, b.writes) > costPerToken*b.tokens {
		o.fail(BoundedCost, "%d made-up tokens of %s have cost %d calls to Play and %d writes", b.tokens, b.account, b.calls, b.writes)
	}
}

// checkForgotten demands that a made-up token is deleted a day after Play denied it.
func (o *Oracle) checkForgotten() {
	if i := slices.IndexFunc(o.madeUp.tokens, func(t *madeUpToken) bool {
		return t.stored && !t.deniedAt.IsZero() && o.longAgo(t.deniedAt.Add(keepUnknown))
	}); i >= 0 {
		t := o.madeUp.tokens[i]
		o.fail(BoundedCost, "the made-up token %s is still stored, and Play denied it at %s", t.id, stamp(t.deniedAt))
	}
}

// mayRation reports whether the server may save a claim without asking Play, because calls were just wasted.
func (o *Oracle) mayRation(r *Request) bool {
	return (r.Kind == Verify || r.Kind == Restore || r.Kind == AppleClaim) && r.began.Sub(o.wastedAt) < rationFor
}
