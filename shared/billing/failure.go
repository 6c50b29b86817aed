package billing

import (
	"slices"
	"time"
)

const (
	// A token that the store does not find is fetched again after notFoundRetry,
	// and for the last time after keepUnknown.
	notFoundRetry = time.Minute
	keepUnknown   = day
	// A purchase that the store refuses is fetched for this long, unless something depends on it.
	keepRefused = 7 * day
	// Play keeps a subscription for this long after it expired.
	storeRetention = 60 * day
)

// Failure says why a fetch brought no answer.
type Failure string

// The failures.
const (
	// FailureUnavailable says nothing about the token: an outage, a quota or a missing permission.
	FailureUnavailable Failure = "unavailable"
	FailureNotFound    Failure = "not_found"
	// FailureGone is the store's claim that it no longer keeps the purchase.
	FailureGone Failure = "gone"
	// FailureUnknownApp means that the store was not asked, because the catalog lacks the app.
	FailureUnknownApp Failure = "unknown_app"
)

// treatment is what follows a failed fetch.
type treatment int

const (
	// retryOutage backs off to hourly, and never gives up.
	retryOutage treatment = iota
	// retryUnknown fetches after a minute and after a day, and then forgets the token.
	retryUnknown
	// retryRefused backs off to daily, and stops after a week unless something depends on the answer.
	retryRefused
	// closeIfOver is final if no paid time can be left, and is retryRefused otherwise.
	closeIfOver
	// awaitCatalog gives a new catalog a day to reach every instance.
	awaitCatalog
)

// treatments decides what a failure means, by the evidence for the token: only a
// user, the store by naming it, or the store by having answered for it.
var treatments = map[Failure]struct{ sent, named, confirmed treatment }{
	FailureUnavailable: {retryOutage, retryOutage, retryOutage},
	FailureNotFound:    {retryUnknown, retryRefused, retryRefused},
	FailureGone:        {closeIfOver, closeIfOver, closeIfOver},
	FailureUnknownApp:  {awaitCatalog, awaitCatalog, retryOutage},
}

func (p *Purchase) treatmentOf(failure Failure) treatment {
	switch row := treatments[failure]; {
	case p.Answer != nil:
		return row.confirmed
	case p.NamedByStore || !p.NotifiedAt.IsZero():
		return row.named
	default:
		return row.sent
	}
}

// Unproven reports whether the token may be made up: the store has neither named it nor answered for it.
func (p *Purchase) Unproven() bool { return p.Answer == nil && !p.NamedByStore }

// WorseThan orders the failures of several apps. An app that was not asked may yet know the token.
func (f Failure) WorseThan(other Failure) bool {
	order := []Failure{FailureNotFound, FailureGone, FailureUnknownApp, FailureUnavailable}
	return slices.Index(order, f) > slices.Index(order, other)
}

// Over reports whether no paid time or units can be left, so that it is safe to accept that the purchase is gone.
func (p *Purchase) Over(now time.Time) bool {
	switch {
	case p.Answer == nil:
		// A new notification tells of a live purchase. Even a refund may leave paid time or units.
		return !p.NotifiedAt.After(p.FetchedAt) || p.ReplacedBy != "" || (p.Kind == KindOneTime && p.fullyVoided())
	case p.Gone || (p.State.Ended() && !p.canceledWhileInterrupted()):
		return true
	case p.Kind == KindOneTime:
		return p.fullyVoided()
	case !p.Answer.wasPaid():
		return false
	}
	// A payment or a deferral may have come since the last answer, and the store would still keep the purchase.
	return !slices.ContainsFunc(p.Answer.Items, func(item Item) bool { return now.Before(item.ExpiresAt.Add(storeRetention)) })
}

// canceledWhileInterrupted reports whether the store may yet give back paid time that a hold suspended.
func (p *Purchase) canceledWhileInterrupted() bool {
	return p.Answer.Status == StatusCanceled && p.Cycles.Interrupted && p.ReplacedBy == ""
}

// backoffIfRefused is backoff, or a day once the store has refused the purchase for that long.
func (p *Purchase) backoffIfRefused(failures int64, now time.Time) time.Duration {
	if p.refusedForADay(now) {
		return day
	}
	return backoff(failures)
}

func (p *Purchase) refusedForADay(now time.Time) bool {
	return !p.RefusedSince.IsZero() && now.Sub(p.RefusedSince) >= day
}

// fetchingStopped reports whether the store refused the purchase for so long that the sweep no longer asks.
func (p *Purchase) fetchingStopped() bool { return !p.RefusedSince.IsZero() && p.FetchOwed.At.IsZero() }

func (p *Purchase) dependsOnAnswer(cat *Catalog, now time.Time) bool {
	return p.Acknowledgment.Owed != "" ||
		slices.ContainsFunc(p.sources(cat), func(s Source) bool { return s.At(now).Access != AccessNone })
}

// lastSentAt is when a user last sent the token, or else when it was first stored.
func (p *Purchase) lastSentAt() time.Time {
	last := p.CreatedAt
	for _, claim := range p.Claims {
		last = latest(last, claim.At)
	}
	return last
}
