package oracle

import (
	"slices"
	"strings"
	"time"
)

// sale is a purchase in the App Store or on the web: its line in the ledger, and what the server stored.
// Unlike a token of Play's, it keeps its name through plan changes and can start again after its end.
type sale struct {
	id  string
	doc Fields
	// terms has one entry for the first purchase, and one for each restart.
	terms []term
	// title is the term for which the owner has shown a right to the sale, or -1.
	title      int
	heldBy     map[*person]bool
	presenters []presenter
	// erased holds while only a tombstone is stored, and severed from then on.
	erased, severed bool

	// Exactly one of these is set.
	apple *appleSale
	web   *webSale
}

// term is the time from a purchase or a restart to the next restart.
type term struct {
	payer *person
	from  time.Time
	// shared says that another person has had a right to the sale in this term.
	shared bool
}

// presenter is an account that sent a JWS, with the JWS's term and the time of its order.
type presenter struct {
	*customer
	term      int
	orderedAt time.Time
}

func (s *sale) owner() string { return s.doc.Text("owner") }

func (s *sale) payer() *person { return s.terms[len(s.terms)-1].payer }

func (s *sale) termAt(at time.Time) int {
	for i, t := range slices.Backward(s.terms) {
		if !t.from.After(at) {
			return i
		}
	}
	return 0
}

// addSale takes the name whose hash is the key of the sale's document.
func (o *Oracle) addSale(name, handle string) *sale {
	s := &sale{id: Hash(name), title: -1, heldBy: map[*person]bool{}}
	o.sales, o.saleBy[s.id], o.saleBy[handle] = append(o.sales, s), s, s
	return s
}

// SaleID is the purchase id of an original transaction id or of a web subscription's id.
func (o *Oracle) SaleID(handle string) string { return o.saleBy[handle].id }

// Confirmed reports what support would see: that the server has the sale on record.
func (o *Oracle) Confirmed(handle string) bool { return o.saleBy[handle].doc.Map("answer") != nil }

func (o *Oracle) saleOfRef(ref string) *sale {
	if i := slices.IndexFunc(o.sales, func(s *sale) bool { return strings.HasPrefix(s.id, ref) }); i >= 0 {
		return o.sales[i]
	}
	return nil
}

func (o *Oracle) ownedBy(c *customer) []*sale {
	var owned []*sale
	for _, s := range o.sales {
		if s.owner() == c.id {
			owned = append(owned, s)
		}
	}
	return owned
}

// saleHolder is the person on whose account the sale is, or else its payer.
func (o *Oracle) saleHolder(s *sale) *person {
	if s.owner() == "" {
		return s.payer()
	}
	return o.customer(s.owner()).person
}

// storeSale returns the accounts whose access the new document may change.
func (o *Oracle) storeSale(r *Request, s *sale, doc Fields) []string {
	was := s.doc
	if s.apple != nil && s.owner() != "" && s.owner() != doc.Text("owner") {
		o.noteApplePassLeaves(s)
	}
	s.doc = doc
	if r.Kind == Erase && doc.Map("answer") == nil && (was.Map("answer") != nil || doc.Text("token") == "") {
		if owner := was.Text("owner"); owner != "" {
			o.checkErasable(r, o.customer(owner))
			o.customer(owner).person.coins += worth(was)
		}
		s.erased, s.severed = true, true
	}
	s.erased = s.erased && doc.Map("answer") == nil
	if s.apple != nil {
		o.storeAppleSale(r, s, was)
	} else {
		o.storeWebSale(r, s)
	}
	return []string{was.Text("owner"), s.owner()}
}

// sold is the access that a customer's sales give, by all that the server could know of them.
func (o *Oracle) sold(c *customer, entitlement string) (access span) {
	if entitlement == o.rules.ApplePassOf {
		return o.applePasses(c)
	}
	for _, s := range o.ownedBy(c) {
		access = access.join(o.saleGives(s, entitlement))
	}
	return access
}

func (o *Oracle) saleGives(s *sale, entitlement string) span {
	access := span{atLeast: forever}
	for _, rules := range o.inForce {
		if s.apple != nil {
			access = access.widen(s.apple.gives(rules, entitlement))
		} else {
			access = access.widen(s.web.gives(rules, entitlement))
		}
	}
	return access
}

// checkSaleOwner runs once the whole commit is taken in.
func (o *Oracle) checkSaleOwner(r *Request, s *sale, was string) {
	if s.owner() != was {
		if from := o.customers[was]; s.apple != nil && from != nil && !from.called && s.title == s.knownTerm() {
			// Rollover credits may follow a purchase from an account that has never called.
			clear(s.apple.earned)
		}
		o.checkSaleMove(r, s, was)
	} else if o.transfers(r, s) {
		s.title = s.knownTerm()
	}
	if s.apple != nil && s.owner() != "" && o.violation == nil {
		o.noteTitle(s)
		o.noteEarned(o.customer(s.owner()))
	}
}

// transfers reports whether the request is support's, and gives the sale to the person who now has it.
func (o *Oracle) transfers(r *Request, s *sale) bool {
	return r.Kind == Transfer && o.saleBy[r.Sale] == s && o.customer(r.Account).person == o.saleHolder(s)
}

func (o *Oracle) checkSaleMove(r *Request, s *sale, was string) {
	if s.owner() == "" {
		if r.Kind != Erase {
			o.fail(RightfulOwner, "%s lost its owner %s", s.id, was)
		}
		return
	}
	to := o.customer(s.owner())
	switch {
	case to.person == nil:
		o.fail(RightfulOwner, "%s went to %s, which is nobody's account", s.id, to.id)
		return
	case o.transfers(r, s):
		s.title = s.knownTerm()
	case was != "" && o.user(o.customer(was)) == o.user(to):
	case s.apple != nil:
		o.checkAppleMove(s, was, to)
	case was != "" || to.person != s.payer():
		o.fail(RightfulOwner, "%s, which %s paid for on the web, went from %q to %s", s.id, s.payer().name, was, to.id)
	}
	s.heldBy[to.person], to.hasBought = true, true
}

// checkSalesHeld judges the view of a person's current account by the ledger and the sellers' own records.
func (o *Oracle) checkSalesHeld(current *customer, shown view) {
	for _, s := range o.sales {
		switch {
		case s.payer() != current.person && o.saleHolder(s) != current.person:
		case s.apple != nil:
			o.checkAppleHeld(s, current, shown)
		default:
			o.checkWebHeld(s, current, shown)
		}
	}
}

func (o *Oracle) checkShown(s *sale, current *customer, due []string, shown view) {
	for _, entitlement := range due {
		if !shown.Entitlements[entitlement].Active {
			o.fail(PayerHolds, "%s has paid for %s with %s, and is not shown it", current.id, entitlement, s.id)
		}
	}
}

// entitlementsOf is what a product gives under every catalog in force.
func (o *Oracle) entitlementsOf(product string, test bool) []string {
	return slices.DeleteFunc(slices.Clone(o.entitlements), func(entitlement string) bool { return !o.alwaysGives(product, entitlement, test) })
}
