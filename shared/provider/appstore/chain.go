package appstore

import (
	"crypto/ecdsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"slices"
	"time"
)

// Apple's root also certifies developers. These extensions mark the App Store's own certificates.
var (
	leafOID         = asn1.ObjectIdentifier{1, 2, 840, 113635, 100, 6, 11, 1}
	intermediateOID = asn1.ObjectIdentifier{1, 2, 840, 113635, 100, 6, 2, 1}
)

const chainLength = 3

// signer is a verified leaf's key, and the period in which its whole chain is valid.
type signer struct {
	key                 *ecdsa.PublicKey
	notBefore, notAfter time.Time
}

// verifyChain verifies an x5c header, but for its dates. It ignores the header's own root.
func verifyChain(x5c [][]byte, root *x509.Certificate) (signer, error) {
	if len(x5c) != chainLength {
		return signer{}, ErrChain
	}
	leaf, err := x509.ParseCertificate(x5c[0])
	if err != nil || !hasExtension(leaf, leafOID) {
		return signer{}, ErrChain
	}
	intermediate, err := x509.ParseCertificate(x5c[1])
	if err != nil || !hasExtension(intermediate, intermediateOID) {
		return signer{}, ErrChain
	}
	// The root's signature comes first, so that no time is spent on a key that a forger chose.
	key, ok := leaf.PublicKey.(*ecdsa.PublicKey)
	if !ok || intermediate.CheckSignatureFrom(root) != nil {
		return signer{}, ErrChain
	}
	s := signer{
		key:       key,
		notBefore: slices.MaxFunc([]time.Time{leaf.NotBefore, intermediate.NotBefore, root.NotBefore}, time.Time.Compare),
		notAfter:  slices.MinFunc([]time.Time{leaf.NotAfter, intermediate.NotAfter, root.NotAfter}, time.Time.Compare),
	}
	paths, err := leaf.Verify(x509.VerifyOptions{
		Roots:         poolOf(root),
		Intermediates: poolOf(intermediate),
		CurrentTime:   s.notAfter,
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	})
	// A shorter path bypasses the intermediate.
	if err != nil || !slices.ContainsFunc(paths, func(path []*x509.Certificate) bool { return len(path) == chainLength }) {
		return signer{}, ErrChain
	}
	return s, nil
}

func hasExtension(certificate *x509.Certificate, id asn1.ObjectIdentifier) bool {
	return slices.ContainsFunc(certificate.Extensions, func(e pkix.Extension) bool { return e.Id.Equal(id) })
}

func poolOf(certificate *x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(certificate)
	return pool
}
