package billing

import (
	"maps"
	"slices"
	"time"
)

// Refresh applies the catalog and the clock to a customer.
func (c *Change) Refresh(account AccountID) { c.customer(account) }

// refresh works out all that follows from a customer's sources at this instant.
func (c *Change) refresh(was, customer *Customer) {
	for i := range customer.Sources {
		customer.Sources[i].applyCatalog(c.catalog)
		customer.Sources[i].leaveShadow(was.Sources, c.now)
	}
	customer.queuePasses(c.now)
	c.addPassEnds(customer)
	var paidFor []string
	for i := range customer.Sources {
		s := &customer.Sources[i]
		if !s.PaidAt.IsZero() {
			paidFor = append(paidFor, s.Entitlements...)
		}
		customer.HadTrial = customer.HadTrial || !s.TrialStartedAt.IsZero()
		c.expireGrant(customer, s)
		c.remindOfStoreTrial(customer, s)
	}
	customer.PaidEntitlements = union(customer.PaidEntitlements, paidFor)
	for _, plan := range slices.Sorted(maps.Keys(customer.Trials)) {
		c.advanceTrial(was, customer, plan)
	}
	customer.prune(c.now)
	c.emitMovements(customer.Account, customer.advanceAllowances(c.now))
	customer.pruneMeters(c.catalog, c.now)
	sources := customer.allSources()
	best := bestSources(sources, c.now)
	customer.Entitlements = held(sources, best, c.now)
	customer.Subscriptions = customer.subscriptions(c.now)
	c.emitAccessEvents(was, customer, best)
	customer.DueAt = c.nextDueAt(customer, sources)
	customer.Figures = c.trialFigures(customer.Figures, customer)
}

// addPassEnds completes the events about a new pass, whose end only the queue can tell.
func (c *Change) addPassEnds(customer *Customer) {
	entry := c.entries[subject{account: customer.Account}]
	if entry == nil {
		return
	}
	for _, s := range customer.passQueue() {
		for i := range entry.Events {
			e := &entry.Events[i]
			arrived := e.Name == EventProductPurchased || e.Name == EventPurchaseTransferred
			if arrived && e.Data.PurchaseRef == s.PurchaseID.Ref() && e.Data.ProductID == s.ProductID {
				e.Data.ExpiresAt = finite(s.ExpiresAt)
			}
		}
	}
}

func held(sources []Source, best map[string]*Source, now time.Time) map[string]Held {
	entitlements := map[string]Held{}
	for name, s := range best {
		entitlements[name] = Held{s.At(now).State, never, never}
	}
	for i := range sources {
		s := &sources[i]
		if s.At(now).Access == AccessNone {
			continue
		}
		for _, name := range s.Entitlements {
			e := entitlements[name]
			entitlements[name] = Held{e.State, latest(e.FullUntil, s.fullUntil()), latest(e.AnyUntil, s.AccessUntil)}
		}
	}
	return entitlements
}

// emitAccessEvents emits an event for each entitlement that was gained or lost.
func (c *Change) emitAccessEvents(was, customer *Customer, best map[string]*Source) {
	var usable []string
	for name, s := range best {
		if s.At(c.now).Access != AccessNone {
			usable = append(usable, name)
		}
	}
	for i := range customer.Sources {
		if s := &customer.Sources[i]; c.now.Before(s.successorDueBy()) {
			usable = append(usable, without(s.Entitlements, func(name string) bool { return !slices.Contains(customer.Announced, name) })...)
		}
	}
	usable = sortedSet(usable)
	for _, name := range union(usable, customer.Announced) {
		_, has := slices.BinarySearch(usable, name)
		if _, had := slices.BinarySearch(customer.Announced, name); has == had {
			continue
		}
		data := EventData{StateAfter: StateExpired}
		if s := best[name]; s != nil {
			data = c.sourceEventData(s)
		}
		data.Entitlement, data.StateBefore = name, was.Entitlements[name].State
		event := EventEntitlementRevoked
		if has {
			event = EventEntitlementGranted
		}
		c.emit(subject{account: customer.Account}, event, data)
	}
	customer.Announced = usable
}

// successorDueBy is how long entitlement_revoked is held back for a token that
// Play ended for a change of plan: its notification can overtake the successor's.
func (s *Source) successorDueBy() time.Time {
	if !s.awaitsSuccessor() {
		return time.Time{}
	}
	return s.EndedAt.Add(5 * time.Minute)
}

// storeReminderAt is when the end of a store trial is to be announced, if it still is.
func (c *Change) storeReminderAt(customer *Customer, s *Source) time.Time {
	if !customer.awaitsReminder(*s) || !c.now.Before(s.TrialEndsAt) {
		return time.Time{}
	}
	return s.TrialEndsAt.Add(-c.catalog.Trials.Reminder)
}

func (c *Change) remindOfStoreTrial(customer *Customer, s *Source) {
	if !reached(c.storeReminderAt(customer, s), c.now) {
		return
	}
	customer.Reminded = append(customer.Reminded, s.TrialID)
	data := c.sourceEventData(s)
	data.HasPaymentMethod, data.WillRenew = new(true), new(s.WillRenew)
	c.emit(subject{account: customer.Account}, EventTrialExpiring, data)
}

// nextDueAt is the next instant at which time alone changes the document or causes an event.
func (c *Change) nextDueAt(customer *Customer, sources []Source) time.Time {
	next := customer.nextRefill(c.now)
	for i := range customer.Meters {
		next = earliest(next, customer.Meters[i].droppedAt())
	}
	for i := range sources {
		s := &sources[i]
		next = earliest(next, ifAfter(s.successorDueBy(), c.now))
		if s.At(c.now).Access == AccessNone || s.AccessUntil.Equal(Forever) {
			continue
		}
		next = earliest(next, s.AccessUntil, c.storeReminderAt(customer, s))
		if s.Origin == OriginTrial {
			next = earliest(next, ifAfter(s.ExpiresAt, c.now), ifAfter(customer.Trials[s.Plan].RemindAt, c.now))
		}
	}
	return next
}
