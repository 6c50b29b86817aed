package billing

import (
	"maps"
	"slices"
	"time"
)

// Customer is one account. Its user may read it, so it holds no tokens, and it
// does not grow with history.
type Customer struct {
	// Entitlements, Subscriptions and Balances are public: apps and rules read them.
	Entitlements  map[string]Held  `json:"entitlements"`
	Subscriptions []Subscription   `json:"subscriptions"`
	Balances      map[string]int64 `json:"balances"`
	// Allowances is public too. Balances includes what remains of each.
	Allowances map[string]HeldAllowance `json:"allowances,omitzero"`

	Account  AccountID `json:"account_id"`
	UserID   string    `json:"user_id,omitzero"`
	Standing Standing  `json:"standing"`
	// SignedIn says that the user has called with an ID token that is not anonymous.
	SignedIn bool `json:"signed_in,omitzero"`
	// MergedInto is the account to which this one forwards whatever arrives for it.
	MergedInto AccountID `json:"merged_into,omitzero"`
	// TokenForwards says that the account of the user's app account token forwards to this one.
	TokenForwards bool `json:"token_forwards,omitzero"`
	// MergedFrom holds the latest users who were merged into this one, directly or not, oldest first.
	MergedFrom []MergedUser `json:"merged_from,omitzero"`
	Sequence   Sequence     `json:"sequence,omitzero"`

	// Sources holds the live purchases and grants, and the last ended one of each product.
	Sources []Source         `json:"sources,omitzero"`
	Trials  map[string]Trial `json:"trials,omitzero"`
	Meters  []Meter          `json:"meters,omitzero"`
	// AwaitedBalances lists the balances whose allowance was imported before their row of the export.
	AwaitedBalances []string `json:"awaited_balances,omitzero"`

	// TestPurchases counts the purchases in Apple's sandbox that gave credits.
	TestPurchases    int64     `json:"test_purchases,omitzero"`
	HadTrial         bool      `json:"had_trial,omitzero"`
	PaidEntitlements []string  `json:"paid_entitlements,omitzero"`
	LastPaidAt       time.Time `json:"last_paid_at,omitzero"`

	Figures Figures `json:"figures,omitzero"`
	Tenure  Tenure  `json:"tenure,omitzero"`

	// Announced holds, sorted, the entitlements whose last event was entitlement_granted.
	Announced []string `json:"announced,omitzero"`
	// Reminded holds the store trials whose end was announced.
	Reminded []PurchaseID `json:"reminded,omitzero"`
	// Unconfirmed holds the Ref of each purchase on which the user has a saved claim.
	Unconfirmed []string `json:"unconfirmed,omitzero"`
	// NotFound holds those of them that the store did not find, oldest first.
	NotFound []PurchaseID `json:"not_found,omitzero"`
	DueAt    time.Time    `json:"due_at,omitzero"`
}

// Held is an entitlement as Firestore rules read it: access is full while the
// time is before FullUntil. Neither time is ever null.
type Held struct {
	State     State     `json:"state"`
	FullUntil time.Time `json:"full_until"`
	AnyUntil  time.Time `json:"any_until"`
}

// NewCustomer is an account about which nothing is known.
func NewCustomer(account AccountID) Customer {
	return Customer{Account: account, Standing: StandingUnseen}
}

// Blank reports whether there is nothing to store about the customer.
func (c *Customer) Blank() bool {
	return c.Sequence == Sequence{} && c.UserID == "" && c.MergedInto == "" && len(c.Unconfirmed)+len(c.Sources) == 0
}

// erased reports whether the customer was deleted, and has not called since.
func (c *Customer) erased() bool { return c.Standing != StandingUnseen && c.UserID == "" }

// clone shares the lists of entitlement names, which are never changed in place.
func (c *Customer) clone() *Customer {
	clone := *c
	clone.Sources, clone.Trials = slices.Clone(c.Sources), maps.Clone(c.Trials)
	clone.Reminded, clone.Unconfirmed, clone.NotFound = slices.Clone(c.Reminded), slices.Clone(c.Unconfirmed), slices.Clone(c.NotFound)
	clone.Meters, clone.Allowances = slices.Clone(c.Meters), maps.Clone(c.Allowances)
	clone.Balances = map[string]int64{}
	maps.Copy(clone.Balances, c.Balances)
	return &clone
}

// allSources adds the trials of our own to the stored sources.
func (c *Customer) allSources() []Source {
	sources := slices.Clip(c.Sources)
	if slices.ContainsFunc(sources, func(s Source) bool { return s.queued() }) {
		sources = splitPasses(sources)
	}
	for _, plan := range slices.Sorted(maps.Keys(c.Trials)) {
		trial := c.Trials[plan]
		sources = append(sources, trial.source(plan))
	}
	return sources
}

// bestSources picks the source that speaks for each entitlement.
func bestSources(sources []Source, now time.Time) map[string]*Source {
	best := map[string]*Source{}
	for i := range sources {
		for _, name := range sources[i].Entitlements {
			if best[name] == nil || compareAt(now, &sources[i], best[name]) > 0 {
				best[name] = &sources[i]
			}
		}
	}
	return best
}

// place replaces a purchase's sources. One that is no longer there stays as
// ended, to say where the access went.
func (c *Customer) place(id PurchaseID, sources []Source, leaving Reason, now time.Time) {
	for _, old := range c.Sources {
		stays := slices.ContainsFunc(sources, func(s Source) bool { return s.ProductID == old.ProductID })
		if old.PurchaseID == id && !stays && old.State != StatePending {
			if !old.State.Ended() {
				old.end(StateExpired, leaving, now)
				if leaving == ReasonReplaced {
					old.State = StateReplaced
				}
			}
			sources = append(sources, old)
		}
	}
	c.Sources = append(without(c.Sources, func(s Source) bool { return s.PurchaseID == id }), sources...)
}

// awaitsSuccessor reports whether the store ended the source for a change of plan, whose new purchase is not known yet.
func (s *Source) awaitsSuccessor() bool { return s.State == StateExpired && s.Reason == ReasonReplaced }

// prune keeps, of the ended sources, only the latest of each product or granted entitlement.
// One that awaits its successor stays too, since the successor inherits its usage.
func (c *Customer) prune(now time.Time) {
	type product struct {
		origin           Origin
		pkg, id, granted string
	}
	slices.SortFunc(c.Sources, func(a, b Source) int { return compareRecency(&b, &a) })
	seen := map[product]bool{}
	c.Sources = without(c.Sources, func(s Source) bool {
		if !s.State.Ended() {
			return false
		}
		key := product{origin: s.Origin, pkg: s.Package, id: s.ProductID}
		if s.Origin == OriginGrant {
			key.granted = s.Entitlements[0]
		}
		defer func() { seen[key] = true }()
		return seen[key] && (!s.awaitsSuccessor() || now.Sub(s.EndedAt) >= storeRetention)
	})
	c.Reminded = without(c.Reminded, func(id PurchaseID) bool {
		return !slices.ContainsFunc(c.Sources, func(s Source) bool { return s.TrialID == id })
	})
}

// Outdated reports whether the customer was worked out under a catalog that gave other access.
func (c *Customer) Outdated(cat *Catalog) bool {
	return slices.ContainsFunc(c.Sources, func(stored Source) bool {
		fresh := stored
		fresh.applyCatalog(cat)
		return !slices.Equal(fresh.Entitlements, stored.Entitlements) || !fresh.AccessUntil.Equal(stored.AccessUntil) ||
			!maps.Equal(fresh.Allowances, stored.Allowances)
	})
}

// AwaitsReminder reports whether the end of a store trial is still to be announced.
func (c *Customer) AwaitsReminder() bool { return slices.ContainsFunc(c.Sources, c.awaitsReminder) }

func (c *Customer) awaitsReminder(s Source) bool {
	running := s.TrialID != "" && s.inUnpaidTrial() && (s.State == StateTrialing || s.State == StateCanceled)
	return running && !slices.Contains(c.Reminded, s.TrialID)
}

// Audiences summarizes the customer's history, for offers.
func (c *Customer) Audiences(now time.Time) Audiences {
	audiences := Audiences{HadTrial: c.HadTrial}
	var lastEnd time.Time
	for i := range c.Sources {
		s := &c.Sources[i]
		if s.Kind != KindSubscription || s.State == StatePending {
			continue
		}
		audiences.EverSubscribed = true
		audiences.Active = audiences.Active || s.At(now).State.running()
		lastEnd = latest(lastEnd, s.endTime())
	}
	if audiences.EverSubscribed && !audiences.Active {
		audiences.LapsedFor = max(now.Sub(lastEnd), 0)
	}
	return audiences
}
