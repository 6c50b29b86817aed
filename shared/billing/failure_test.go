package billing

import (
	"testing"
	"time"
)

var waitsToHourly = []time.Duration{30 * second, minute, 2 * minute, 4 * minute, 8 * minute, 16 * minute, 32 * minute, hour, hour}

func TestGoneIsFinalOnlyIfNoPaidTimeCanBeLeft(t *testing.T) {
	type test struct {
		known *Answer
		at    time.Duration
		final bool
	}
	runCases(t, map[string]test{
		"only a user sent it":        {nil, 0, true},
		"expired":                    {premium(expired, expiring(0)), 0, true},
		"canceled, 1 s left":         {premium(canceled), month - second, false},
		"canceled, and just run out": {premium(canceled), month, false},
		"canceled, 60 days on":       {premium(canceled), month + 60*day, true},
		"renewing, under 60 days on": {premium(), month + 60*day - second, false},
		"renewing, 60 days on":       {premium(), month + 60*day, true},
		"on hold, under 60 days on":  {premium(inStatus(StatusOnHold), expiring(0)), 60*day - second, false},
		"paused, under 60 days on":   {premium(inStatus(StatusPaused), expiring(0)), 60*day - second, false},
		"paused, 60 days on":         {premium(inStatus(StatusPaused), expiring(0)), 60 * day, true},
		"pending":                    {premium(unpaid), 100 * day, false},
		"lifetime":                   {lifetime(), 1000 * day, false},
	}, func(b *backend, tc test) {
		if tc.known != nil {
			b.buy(ada, "t", tc.known)
		}
		want := map[bool]string{true: "purchase_gone", false: "play_unavailable+saved"}[tc.final]
		b.wantCode(b.at(tc.at).verifyFails(ada, "t", FailureGone), want)
		expect(b, "stopped", b.purchase("t").DueAt.IsZero(), tc.final)
	})
}

func TestGoneIsNotFinalForASubscriptionThatWasCanceledDuringAHold(t *testing.T) {
	for at, final := range map[time.Duration]bool{month + 60*day - second: false, month + 60*day: true} {
		b := newBackend(t)
		b.buy(ada, "t", premium())
		b.at(month).notify("t", premium(inStatus(StatusOnHold)))
		b.at(month+day).notify("t", premium(canceled))
		b.at(at).poll("t", Fetch{Failure: FailureGone})
		expect(b, "stopped", b.purchase("t").DueAt.IsZero(), final)
	}
}

func TestAPostponedNotificationStillVouchesForItsToken(t *testing.T) {
	runCases(t, map[string]Failure{"not found": FailureNotFound, "gone": FailureGone}, func(b *backend, failure Failure) {
		b.do(TriggerNotification, func(c *Change) { c.Postpone(FetchTrigger{Token: "t", Package: "com.example.new"}) })
		b.at(minute).poll("t", Fetch{Failure: failure})
		expect(b, "next fetch", b.purchase("t").DueAt, on(minute+30*second))
	})
}

func TestGoneIsNotFinalForAnUnseenPurchaseThatARefundMayLeaveAlive(t *testing.T) {
	type test struct {
		trigger FetchTrigger
		final   bool
	}
	runCases(t, map[string]test{
		"one order of a subscription": {FetchTrigger{Token: "t", Kind: KindSubscription, Void: &Void{OrderID: "GPA.1"}}, false},
		"some units":                  {FetchTrigger{Token: "t", Kind: KindOneTime, Void: &Void{OrderID: "GPA.1", Partial: true}}, false},
		"a whole one-time purchase":   {FetchTrigger{Token: "t", Kind: KindOneTime, Void: &Void{OrderID: "GPA.1"}}, true},
	}, func(b *backend, tc test) {
		b.notifyOf(tc.trigger, Fetch{Failure: FailureGone})
		expect(b, "stopped", b.purchase("t").DueAt.IsZero(), tc.final)
	})
}

func TestALateSweepDoesNotBringBackAForgottenToken(t *testing.T) {
	runCases(t, map[string]Failure{"not found": FailureNotFound, "outage": FailureUnavailable}, func(b *backend, failure Failure) {
		b.wantCode(b.verifyFails(ada, "t", FailureNotFound), "purchase_not_found+saved")
		b.pollWhileDue("t", Fetch{Failure: FailureNotFound}, month)
		b.poll("t", Fetch{Failure: failure})
		expect(b, "stored", b.stored("t"), false)
	})
}

func TestAFailureThatLeavesHopeOutranksOneThatDoesNot(t *testing.T) {
	for _, open := range []Failure{FailureUnavailable, FailureUnknownApp} {
		for _, refusal := range []Failure{FailureNotFound, FailureGone} {
			if !open.WorseThan(refusal) || refusal.WorseThan(open) {
				t.Errorf("%s in one app hides %s in another", refusal, open)
			}
		}
	}
}
