#!/usr/bin/env bash
# Trains the four small models, and builds their graphs. kaldi.py runs this in the folder that it has laid out.
set -eo pipefail
source path.sh
# Sums depend on how the data is split, so this does not follow the number of cores.
jobs=4

utils/prepare_lang.sh data/local/dict_train '<unk>' data/local/lang_train data/lang_train
utils/prepare_lang.sh data/local/dict '<unk>' data/local/lang data/lang
utils/format_lm.sh data/lang data/local/lm.arpa.gz data/local/dict/lexicon.txt data/lang_test

steps/make_mfcc.sh --nj $jobs data/train
steps/compute_cmvn_stats.sh data/train
utterances=$(wc -l < data/train/text)
utils/subset_data_dir.sh --shortest data/train $((utterances < 600 ? utterances : 600)) data/short

steps/train_mono.sh --nj $jobs --boost-silence 1.25 --num-iters 25 data/short data/lang_train exp/mono
steps/align_si.sh --nj $jobs --boost-silence 1.25 data/train data/lang_train exp/mono alignments
steps/train_deltas.sh --boost-silence 1.25 --num-iters 22 2500 10000 data/train data/lang_train alignments exp/tri1
steps/train_lda_mllt.sh --num-iters 18 --splice-opts '--left-context=3 --right-context=3' 1900 8000 \
  data/train data/lang_train exp/tri1 exp/tri2

# A chain model's topology and left-biphone tree. A GMM stands in for the network, and is fitted to tri1's alignments.
cp -r data/lang_train data/lang_chain
steps/nnet3/chain/gen_topo.py "$(< data/lang_chain/phones/nonsilence.csl)" "$(< data/lang_chain/phones/silence.csl)" \
  > data/lang_chain/topo
steps/nnet3/chain/build_tree.sh --context-opts '--context-width=2 --central-position=1' 1000 \
  data/train data/lang_chain exp/tri1 exp/chain
apply-cmvn scp:data/train/cmvn.scp scp:data/train/feats.scp ark:- | add-deltas ark:- ark:deltas.ark
for gaussians in 1000 1300 1600 1900 2200 2500 2500 2500; do
  gmm-acc-stats-ali exp/chain/final.mdl ark:deltas.ark 'ark,s,cs:gunzip -c exp/chain/ali.*.gz |' chain.acc
  gmm-est --update-flags=mvw --mix-up=$gaussians exp/chain/final.mdl chain.acc exp/chain/final.mdl
done

for model in mono tri1 tri2; do
  utils/mkgraph.sh data/lang_test exp/$model exp/$model/graph
done
utils/mkgraph.sh --self-loop-scale 1.0 data/lang_test exp/chain exp/chain/graph
rm -r data/lang_test/tmp  # What mkgraph.sh keeps for its next run
