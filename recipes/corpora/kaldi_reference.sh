#!/usr/bin/env bash
# Writes Kaldi's own results for data/reference into reference/. kaldi.py runs this after kaldi_train.sh.
set -eo pipefail
source path.sh
ulimit -v $((12 << 20))  # Kaldi's lattice tools can take all the memory there is.
lang=data/lang_test
short=7127-75947-0012  # The utterance whose features and scores are kept

# A model's input, from cepstra that have had each utterance's mean taken off
features() {
  if [[ -f exp/$1/final.mat ]]; then
    splice-feats --config=<(tr ' ' '\n' < "exp/$1/splice_opts") ark:normalized.ark ark:- |
      transform-feats "exp/$1/final.mat" ark:- ark:-
  else
    add-deltas ark:normalized.ark ark:-
  fi
}

# Turns lattices of one path into rows: id, graph cost, unscaled acoustic cost, words.
best_paths() {
  nbest-to-linear ark:- ark,t:best.ids ark,t:best.words ark,t:best.graph ark,t:best.acoustic
  utils/int2sym.pl -f 2- $lang/words.txt best.words | sed 's/^[^ ]* *//; s/ *$//' > best.text
  paste best.graph best.acoustic | awk -v OFS='\t' '{ print $1, $2, $4 }' | paste - best.text
}

mkdir reference
cp data/reference/text reference
compute-mfcc-feats --config=conf/mfcc.conf scp:data/reference/wav.scp ark:reference/mfcc.ark
compute-cmvn-stats ark:reference/mfcc.ark ark:- | apply-cmvn ark:- ark:reference/mfcc.ark ark:normalized.ark

for name in mono tri1 tri2 chain; do
  model=exp/$name/final.mdl out=reference/$name
  mkdir $out
  features $name > $name.ark
  gmm-decode-faster --beam=40 --acoustic-scale=0.1 $model exp/$name/graph/HCLG.fst ark:$name.ark \
    ark:/dev/null ark,t:$out/transition-ids.txt ark:best.lat
  best_paths < best.lat > $out/best-paths.tsv
  lattice-align-words $lang/phones/word_boundary.int $model ark:best.lat ark:- | nbest-to-ctm --precision=3 ark:- - |
    utils/int2sym.pl -f 5 $lang/words.txt > $out/words.ctm
  if [[ $name != mono ]]; then
    subset-feats --include=<(echo $short) ark:$name.ark ark:$out/feats.ark
    gmm-compute-likes $model ark:$out/feats.ark ark:$out/loglikes.ark
  fi
done

gmm-latgen-faster --beam=18 --lattice-beam=6 --acoustic-scale=0.1 exp/tri1/final.mdl exp/tri1/graph/HCLG.fst \
  ark:tri1.ark ark:- | gzip --no-name > reference/tri1/lat.1.gz
gunzip -c data/local/lm-large.arpa.gz | arpa2fst --disambig-symbol='#0' --read-symbol-table=$lang/words.txt - large.fst
gunzip -c reference/tri1/lat.1.gz |
  lattice-lmrescore --lm-scale=-1 ark:- "fstproject --project_type=output $lang/G.fst |" ark:- |
  lattice-lmrescore --lm-scale=1 ark:- 'fstproject --project_type=output large.fst |' ark:- |
  lattice-1best --acoustic-scale=0.1 ark:- ark:- | best_paths > reference/tri1/best-paths-rescored.tsv
