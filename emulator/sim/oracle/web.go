package oracle

import (
	"net/http"
	"slices"
	"time"
)

// Terms is how a web subscription stands at one instant. Its JSON is the body of a report.
type Terms struct {
	ProductID string    `json:"product_id"`
	State     string    `json:"state"`
	ExpiresAt time.Time `json:"expires_at"`
	WillRenew bool      `json:"will_renew"`
	AsOf      time.Time `json:"as_of"`
	// Payment is that of the latest period that was charged for.
	Payment WebPayment `json:"payment,omitzero"`
}

// webSale is what the seller knows of a subscription, and what it has told the server.
type webSale struct {
	truth Terms
	// known holds the reports with the latest as_of that the server took in.
	known []Terms
	// asOf is that time. It outlasts an erasure.
	asOf time.Time
}

// Grants reports whether the state gives access until ExpiresAt.
func (t Terms) Grants() bool {
	return slices.Contains([]string{"trialing", "active", "past_due", "canceled"}, t.State)
}

func (t Terms) end(rules Rules) time.Time {
	switch {
	case !t.Grants():
		return time.Time{}
	case t.WillRenew && t.State != "canceled":
		return t.ExpiresAt.Add(rules.Leeway)
	}
	return t.ExpiresAt
}

// SoldOnTheWeb notes how a seller's subscription really stands, and who pays for it.
func (o *Oracle) SoldOnTheWeb(person, seller, id string, truth Terms) {
	if o.saleBy[id] == nil {
		s := o.addSale("external:"+seller+":"+id, id)
		s.web, s.terms = &webSale{}, []term{{payer: o.person(person), from: o.now()}}
	}
	o.saleBy[id].web.truth = truth
	if p := o.webPayment(o.saleBy[id], truth); p != nil && truth.State == "revoked" {
		p.mostRefunded = p.charged
	}
}

// gives follows the latest report. Of several with the same time, the one with the least access counts.
func (w *webSale) gives(rules Rules, entitlement string) span {
	var least Terms
	for i, t := range w.known {
		if i == 0 || t.end(rules).Before(least.end(rules)) {
			least = t
		}
	}
	if !rules.gives(least.ProductID, entitlement, false) {
		return span{}
	}
	return span{least.end(rules), least.end(rules)}
}

func (w *webSale) take(report Terms) {
	switch {
	case report.AsOf.After(w.asOf):
		w.known, w.asOf = []Terms{report}, report.AsOf
	case report.AsOf.Equal(w.asOf):
		w.known = append(w.known, report)
	}
}

func (o *Oracle) storeWebSale(r *Request, s *sale) {
	if r.Kind == Report {
		s.web.take(r.Terms)
		o.customer(r.Account).helped = true
	}
	if s.erased {
		s.web.known = nil
	}
}

// reportAnswered holds the server to a report that it accepted, even if it wrote nothing.
func (o *Oracle) reportAnswered(r *Request, status int, a answer) {
	s := o.saleBy[r.Sale]
	switch {
	case status == http.StatusConflict && s.severed:
		// An erasure has cut the link between the reported user and the owner.
	case status != http.StatusOK:
		o.fail(TrueAnswers, "a true report of %s was refused with %s", s.id, a.Code)
	case !s.severed:
		if p := o.webPayment(s, r.Terms); p != nil {
			p.chargeOwed = true
		}
		s.web.take(r.Terms)
		o.checkCustomer(s.owner())
	}
}

// checkWebHeld runs after the backend has reported the subscription once more.
func (o *Oracle) checkWebHeld(s *sale, current *customer, shown view) {
	switch truth := s.web.truth; {
	case !truth.Grants() || !o.now().Before(truth.ExpiresAt) || s.payer() != current.person:
	case s.owner() == current.id:
		o.compared[PayerHolds]++
		o.checkShown(s, current, o.entitlementsOf(truth.ProductID, false), shown)
	case s.owner() != "" && (o.saleHolder(s) != current.person || o.stranded(o.customer(s.owner()))):
		// Support gave it to another person, or a reinstall lost its guest. The app has no proof to restore it with.
	default:
		o.fail(PayerHolds, "%s paid for %s on the web, which is on %q, and uses %s", current.person.name, s.id, s.owner(), current.id)
	}
}
